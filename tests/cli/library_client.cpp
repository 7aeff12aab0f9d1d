// library_client ANALYSIS FILE FOLDER [NAME VALUE]...: saves what the library finds.
// Without arguments it prints the declared entries of a result.
#include "result/declared_entries.hpp"

#include <covey/analysis.hpp>

#include <iostream>

int main(int argc, char** argv) {
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (words.empty()) {
        for (const std::string& declared : covey::declared_entries()) std::cout << declared << '\n';
        return 0;
    }
    covey::Settings settings;
    for (std::size_t word = 3; word + 1 < words.size(); word += 2) settings.emplace_back(words[word], words[word + 1]);
    covey::analyse(words[0], words[1], settings).save(words[2]);
}
