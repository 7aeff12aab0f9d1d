#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace covey {

struct Figure {
    /// The file's name without ".svg".
    std::string name;
    /// Plain text. The title is a phrase, and the caption says how to read the figure.
    std::string title;
    std::string caption;
    /// Empty if there is nothing to draw; the figure is then left out.
    std::string svg;
    /// Whether it takes a whole line of the page rather than half.
    bool wide = false;
    /// For a grid, what its cells hold and stand for, packed for the page's script.
    std::string cells;
    /// If not 0, the page shows the figure only while this level is chosen.
    std::int64_t level = 0;
};

/// A heading with figures and tables; left out if it has neither.
struct Section {
    std::string title;
    std::vector<Figure> figures;
    std::string html;
    /// The mode of matrix samples whose clusters it shows; empty for the variables.
    std::string mode;
};

}  // namespace covey
