#pragma once

#include <covey/core/types.hpp>

#include <span>
#include <string>

namespace covey {

/// Numbers on disk that do not fit in memory. Positions count numbers. Failures throw `Error`.
class ScratchFile {
public:
    enum class Name { none, until_closed };

    /// A file in `temporary_folder()`. Without a name it goes even if the process is killed.
    explicit ScratchFile(Name name = Name::none);
    /// Opens or creates a file that stays until `remove`.
    explicit ScratchFile(std::string path);
    ScratchFile(const ScratchFile&) = delete;
    ScratchFile& operator=(const ScratchFile&) = delete;
    ~ScratchFile();

    /// TMPDIR, or else /var/tmp, which unlike /tmp is never held in memory.
    static std::string temporary_folder();

    [[nodiscard]] const std::string& path() const { return path_; }

    /// How large the file could grow on its disk.
    [[nodiscard]] double room_bytes() const;

    /// What was never written reads as 0.
    void read(Index position, std::span<double> values) const;
    void write(Index position, std::span<const double> values);
    void sync();
    void remove();

private:
    [[noreturn]] void fail(const char* action) const;

    std::string path_;
    int descriptor_ = -1;
    bool goes_when_closed_ = false;
};

}  // namespace covey
