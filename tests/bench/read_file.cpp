// Reads a file as an analysis does, up to the matrix in memory: read_file PATH THREADS
#include "core/stopwatch.hpp"
#include "io/read/loading.hpp"

#include <fmt/format.h>

int main(int argc, char** argv) {
    using namespace covey;
    if (argc != 3) return 2;
    const Context context{.threads = std::stoi(argv[2]), .memory_bytes = Index{16} << 30};
    const Stopwatch watch;
    const Matrix values = read_on_coordinator(argv[1], {.threads = context.threads}, {}, context).share.values;
    fmt::print("seconds {}\nmatrix_megabytes {}\n", watch.seconds(),
               static_cast<double>(values.size()) * 8 / (1 << 20));
}
