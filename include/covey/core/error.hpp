#pragma once

#include <stdexcept>

namespace covey {

/// A foreseen failure, such as a full disk. Collective calls throw it on every rank.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Wrong data or options. The message names the place and the remedy.
class InputError : public Error {
public:
    using Error::Error;
};

/// The work does not fit in the memory budget, or the system had no more to give.
class OutOfMemory : public InputError {
public:
    using InputError::InputError;
};

/// The call stopped on request. One that keeps checkpoints saved them first.
class Interrupted : public Error {
public:
    using Error::Error;
};

}  // namespace covey
