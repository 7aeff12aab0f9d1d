#pragma once

#include "io/read/text/long_form.hpp"
#include "io/read/text/table_layout.hpp"

#include <memory>
#include <span>
#include <vector>

namespace covey {

/// The rows of a text table, parsed a block at a time on several threads.
class TableSource : public Source {
public:
    /// `reader` stands at the first row of data.
    TableSource(LineReader reader, TableLayout layout, Description described, const SourceRequest& request);

    bool next_slab(Matrix& slab) override;
    [[nodiscard]] double share_read() const override { return reader_.share_read(); }

protected:
    /// Whether this line closes the table.
    virtual bool is_last_line(const Line& /*line*/) { return false; }
    /// Throws `InputError` unless all that the format promised has been read.
    virtual void check_complete() const {}

private:
    struct Column {
        /// Its place in a slab, or else among the texts that are kept; -1 for neither.
        Index number_slot = -1;
        Index text_slot = -1;
        bool needed = true;
    };

    void plan_column(std::size_t position, const SourceRequest& request);
    [[nodiscard]] std::string column_label(std::size_t position) const;
    std::vector<Line> take_lines();
    bool ends_table();
    [[nodiscard]] std::string reason_against_row(std::span<const std::string> texts) const;
    [[nodiscard]] bool is_commented_out(const Line& line) const;
    void parse_row(const Line& line, double* numbers, std::span<std::string> texts) const;
    [[nodiscard]] double parse_unusual(const Field& field, const Line& line, std::size_t position) const;
    [[noreturn]] void refuse_width(const Line& line) const;
    void keep_rows(const std::vector<Line>& lines, std::vector<std::string>& texts, Matrix& slab);
    void finish();

    LineReader reader_;
    TableLayout layout_;
    LongFormWatch long_form_;
    int threads_;
    bool drops_totals_;
    bool keeps_ruled_out_;
    std::vector<double> missing_numbers_;
    std::vector<Column> plan_;
    /// The row names' slot, if there are any, and each annotation's.
    Index names_slot_ = -1;
    /// The slot of each column of flags, and the reason that a mark in it gives.
    std::vector<std::pair<Index, std::string>> flags_;
    std::vector<std::string> text_headers_;
    std::vector<std::vector<std::string>> texts_;
    Index text_bytes_left_;
    Index comments_ = 0;
    Index ruled_out_ = 0;
    Index totals_ = 0;
    Index first_total_line_ = 0;
    bool closed_ = false;
};

/// Opens delimited text, a GEO series matrix or a GCT file, whichever the decompressed bytes hold.
std::unique_ptr<Source> open_text(ByteStream bytes, const SourceRequest& request);

}  // namespace covey
