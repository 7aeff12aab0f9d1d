// Files of several named arrays, HDF5 and MATLAB: which lists name an array's rows and columns.
#pragma once

#include "io/read/source.hpp"

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace covey {

struct NameList {
    /// What messages call it.
    std::string path;
    Index size = 0;
    std::function<std::vector<std::string>()> read;
};

/// The lists of names around one array.
class ArrayNames {
public:
    /// Gives the list of that name beside the array, if there is one.
    using Find = std::function<std::optional<NameList>(const std::string&)>;

    /// `requested` is the user's list of the variables' names.
    ArrayNames(std::string array_path, Find find, std::optional<NameList> requested);

    /// Whether the variables' names fit the first dimension of a matrix, and not the second.
    [[nodiscard]] bool variables_fit_rows(const std::vector<Index>& dimensions) const;
    [[nodiscard]] bool names_variables() const { return variables_.has_value(); }
    [[nodiscard]] bool names_rows_or_columns() const { return rows_ || columns_; }

    /// Whether the lists of row and column names fit a matrix only if it is transposed; nothing if they do not tell.
    [[nodiscard]] std::optional<bool> fit_transposed(const std::vector<Index>& dimensions) const;

    /// Sets the names and the requested annotations, and warns of lists that do not fit.
    void attach(ArraySource& source, const SourceRequest& request) const;

    /// MATLAB has no custom for the list's name: if the variables are still unnamed, takes the only one of these lists
    /// that has a distinct name for each.
    void attach_only_fit(ArraySource& source, const std::vector<std::string>& candidates) const;

private:
    [[nodiscard]] std::optional<NameList> first_of(std::initializer_list<const char*> names) const;

    std::string array_path_;
    Find find_;
    std::optional<NameList> variables_;
    std::optional<NameList> rows_;
    std::optional<NameList> columns_;
};

/// `names`, after checking that they are `count`. They come from the list at `path` of the file called `file_name`.
std::vector<std::string> checked_names(std::vector<std::string> names, const std::string& file_name,
                                       const std::string& path, Index count);

struct ArrayListing {
    std::string path;
    std::vector<Index> dimensions;
};

/// The position of the only matrix or larger array. Throws `InputError` if there is none, or, listing them, if there
/// are several or one was `requested` in vain.
std::size_t only_array(const std::vector<ArrayListing>& arrays, const std::string& file_name,
                       const std::string& requested);

/// The rows of one of MATLAB's character matrices, which are stored by columns and padded with spaces.
std::vector<std::string> matlab_text_rows(const std::vector<Index>& units, Index rows);

}  // namespace covey
