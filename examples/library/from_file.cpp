// from_file DATA.csv FOLDER: clusters a table, which may have missing cells, and writes FOLDER/report.html.
#include <covey/analysis.hpp>

#include <iostream>

int main(int argc, char** argv) {
    if (argc != 3) return 2;
    try {
        const covey::Result result = covey::analyse("cluster", argv[1], {{"missing", "mean"}, {"bootstrap", 20}});
        std::cout << result.finding() << '\n';

        const covey::Record table = result.table("clusters");
        const auto& names = table.get<std::vector<std::string>>("variable");
        const auto& clusters = table.get<std::vector<covey::Index>>("cluster");
        for (std::size_t row = 0; row < names.size(); ++row) std::cout << names[row] << ' ' << clusters[row] << '\n';

        result.save(argv[2]);
    } catch (const covey::Error& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
