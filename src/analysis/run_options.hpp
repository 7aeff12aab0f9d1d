#pragma once

#include "analysis/command.hpp"
#include "parallel/context.hpp"
#include "parallel/run_log.hpp"

namespace covey {

/// The options that every subcommand which writes something shares.
struct RunOptions {
    std::string output;
    std::string config;
    std::uint64_t seed = default_seed;
    /// Tells a seed that was asked for from the default, which a study file may replace.
    bool seed_given = false;
    std::optional<int> threads;
    std::optional<ByteCount> memory;
    bool quiet = false;
    bool force = false;

    /// `output_name` is "DIR" or "FILE.h5".
    void declare(OptionSet& options, const std::string& output_name);
};

/// A context that reports to the caller, with the log of what it reported.
struct Run {
    /// Collective.
    Run(const RunOptions& options, const Invocation& invocation);
    Run(const Run&) = delete;
    Run& operator=(const Run&) = delete;

    RunLog log;
    Context context;
};

/// How a result was made, for result.h5: version, command, options, seed, ranks, threads, SIMD target, MPI library.
Record provenance(const Invocation& invocation, const Context& context);

}  // namespace covey
