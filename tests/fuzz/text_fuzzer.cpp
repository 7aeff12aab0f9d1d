// libFuzzer's entry into the text parsers; scripts/fuzz builds and runs it. Any bytes must give finite or missing
// numbers with valid names, or else an InputError.
#include "core/unicode.hpp"
#include "io/read/text/table_source.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <cstdlib>

namespace covey {

// One thread, so that the fuzzer needs neither MPI nor OpenMP.
void parallel_for(Index count, int /*threads*/, const std::function<void(Index)>& work) {
    for (Index index = 0; index < count; ++index) work(index);
}

namespace {

void require(bool holds) {
    if (!holds) std::abort();
}

void require_names(const std::vector<std::string>& names, Index count) {
    require(names.empty() || std::ssize(names) == count);
    require(std::ranges::all_of(names, is_utf8));
}

/// Half of all lengths leave everything to detection, and the others set options.
SourceRequest request_for(std::size_t size) {
    SourceRequest request{.annotations = {"a"}};
    if (size % 2 == 0) return request;
    request.options.header = static_cast<Presence>(size / 2 % 3);
    request.options.row_names = static_cast<Presence>(size / 6 % 3);
    if (size / 18 % 2 == 1) request.options.variables_in = VariablesIn::rows;
    return request;
}

void read_all(const std::string& bytes) {
    const auto source = open_text(decompressed(memory_bytes("input", bytes)), request_for(bytes.size()));
    Index rows = 0;
    for (Matrix slab; source->next_slab(slab); rows += slab.cols()) {
        require(slab.rows() == source->columns && !slab.array().isInf().any());
    }
    require(rows > 0 && rows == source->rows);
    require_names(source->description.variable_names, source->variable_count());
    require_names(source->description.sample_names, source->sample_count());
}

}  // namespace
}  // namespace covey

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    try {
        covey::read_all(std::string(reinterpret_cast<const char*>(data), size));
    } catch (const covey::InputError& error) {
        covey::require(covey::is_utf8(error.what()));
    }
    return 0;
}
