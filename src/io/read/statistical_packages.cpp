#include "io/read/statistical_packages.hpp"

#include "core/text.hpp"
#include "core/unicode.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <exception>

#ifdef COVEY_WITH_READSTAT
#include <readstat.h>
#endif

namespace covey {
namespace {

std::string package_format_name(PackageFormat format) {
    constexpr std::array names{"SPSS .sav", "Stata .dta", "SAS .sas7bdat", "SAS transport .xpt"};
    return names.at(static_cast<std::size_t>(format));
}

}  // namespace

std::optional<PackageFormat> package_format(std::string_view start) {
    if (start.starts_with("$FL2@") || start.starts_with("$FL3@")) return PackageFormat::spss;
    // Before Stata 13: the format's number, the byte order, and a 1.
    const bool old_stata =
        start.size() > 4 && start[0] >= 104 && start[0] <= 115 && (start[1] == 1 || start[1] == 2) && start[2] == 1;
    if (old_stata || start.starts_with("<stata_dta>")) return PackageFormat::stata;
    if (start.size() > 12 && start.substr(12).starts_with("\xC2\xEA\x81\x60\xB3\x14\x11\xCF"))
        return PackageFormat::sas;
    if (start.starts_with("HEADER RECORD*******LIB")) return PackageFormat::sas_transport;
    return std::nullopt;
}

#ifdef COVEY_WITH_READSTAT

namespace {

/// How a variable counts time: the days since 1970 of its value 0, and the days in a unit.
struct Calendar {
    double origin = 0;
    double unit = 1;
};

/// Nothing unless the display format shows a date. Stata's weeks to years get their mean length, and their middle.
std::optional<Calendar> calendar_of(PackageFormat format, const char* display) {
    constexpr double start_of_1960 = -3653;
    constexpr double start_of_gregorian_calendar = -141'428;
    constexpr double second = 1.0 / 86'400;
    constexpr double year = 365.2425;
    std::string shown = lower_case(display == nullptr ? "" : display);
    std::erase(shown, '-');
    const auto is = [&](std::initializer_list<std::string_view> starts) {
        return std::ranges::any_of(starts, [&](std::string_view start) { return shown.starts_with(start); });
    };
    if (format == PackageFormat::spss) {
        if (!is({"date", "adate", "edate", "jdate", "sdate", "ymdhms", "moyr", "qyr", "wkyr"})) return std::nullopt;
        return Calendar{start_of_gregorian_calendar, second};
    }
    if (format != PackageFormat::stata) {
        if (is({"datetime", "e8601dt", "b8601dt", "is8601dt"})) return Calendar{start_of_1960, second};
        if (!is({"date", "yymm", "mmddyy", "ddmmyy", "monyy", "yyq", "e8601da", "b8601da", "is8601da"})) return {};
        return Calendar{start_of_1960, 1};
    }
    if (is({"%tc"})) return Calendar{start_of_1960, second / 1000};
    if (is({"%td", "%d"})) return Calendar{start_of_1960, 1};
    for (const auto& [code, in_a_year] : {std::pair{"%tw", 52}, {"%tm", 12}, {"%tq", 4}, {"%th", 2}}) {
        if (is({code})) return Calendar{start_of_1960 + year / in_a_year / 2, year / in_a_year};
    }
    return std::nullopt;
}

class PackageReader {
public:
    PackageReader(PackageFormat format, const std::string& name, const SourceRequest& request)
        : format_(format), name_(name), table_(name, request), codes_(numeric_missing_codes(request.options)) {}

    RenderedTable read(const std::filesystem::path& path) && {
        constexpr std::array parsers{readstat_parse_sav, readstat_parse_dta, readstat_parse_sas7bdat,
                                     readstat_parse_xport};
        // A transport file does not count its rows, but comes in whole punched cards.
        constexpr std::uintmax_t card_bytes = 80;
        if (format_ == PackageFormat::sas_transport && std::filesystem::file_size(path) % card_bytes != 0) {
            refuse("its last record is cut short");
        }
        const std::unique_ptr<readstat_parser_t, decltype(&readstat_parser_free)> parser(readstat_parser_init(),
                                                                                         readstat_parser_free);
        readstat_set_variable_handler(parser.get(), [](int, readstat_variable_t* variable, const char*, void* self) {
            return guarded(self, [&](PackageReader& reader) { reader.add_variable(variable); });
        });
        readstat_set_value_handler(
            parser.get(), [](int row, readstat_variable_t* variable, readstat_value_t value, void* self) {
                return guarded(self, [&](PackageReader& reader) { reader.add_value(Index{row} + 1, variable, value); });
            });
        const readstat_error_t status = parsers.at(static_cast<std::size_t>(format_))(parser.get(), path.c_str(), this);
        if (failure_) std::rethrow_exception(failure_);
        if (status != READSTAT_OK) refuse(readstat_error_message(status));
        table_.description.format = package_format_name(format_);
        if (declared_missing_ > 0) {
            table_.description.notes.push_back(
                fmt::format("The file's own codes for missing values mark {}.", counted(declared_missing_, "cell")));
        }
        return std::move(table_);
    }

private:
    /// No exception may pass through ReadStat.
    template <class Step>
    static int guarded(void* self, const Step& step) {
        auto& reader = *static_cast<PackageReader*>(self);
        try {
            step(reader);
        } catch (...) {
            reader.failure_ = std::current_exception();
        }
        return reader.failure_ ? READSTAT_HANDLER_ABORT : READSTAT_HANDLER_OK;
    }

    [[noreturn]] void refuse(std::string_view cause) const {
        throw InputError(fmt::format("{}: the {} file is truncated or damaged ({}); copy or save it again", name_,
                                     package_format_name(format_), cause));
    }

    void add_variable(const readstat_variable_t* variable) {
        const char* name = readstat_variable_get_name(variable);
        table_.add_text(0, std::ssize(calendars_), to_utf8(name == nullptr ? "" : name));
        calendars_.push_back(calendar_of(format_, readstat_variable_get_format(variable)));
    }

    void add_value(Index row, readstat_variable_t* variable, readstat_value_t value) {
        const Index column = readstat_variable_get_index(variable);
        if (!Range{0, std::ssize(calendars_)}.contains(column)) refuse("a value belongs to no variable");
        if (readstat_value_is_missing(value, variable) != 0) {
            declared_missing_ += readstat_value_is_system_missing(value) == 0 ? 1 : 0;
            return table_.add_missing(row, column);
        }
        if (readstat_value_type_class(value) == READSTAT_TYPE_CLASS_STRING) {
            const char* text = readstat_string_value(value);
            return table_.add_text(row, column, to_utf8(text == nullptr ? "" : text));
        }
        const double number = readstat_double_value(value);
        if (readstat_value_type(value) == READSTAT_TYPE_FLOAT && matches_in_single_precision(number, codes_)) {
            return table_.add_missing(row, column);
        }
        std::string date;
        if (const std::optional<Calendar>& calendar = calendars_[column]) {
            const double days = calendar->origin + calendar->unit * number;
            date = date_text(calendar->unit > 1 ? std::floor(days) : days);
        }
        date.empty() ? table_.add_number(row, column, number) : table_.add_text(row, column, date);
    }

    PackageFormat format_;
    std::string name_;
    RenderedTable table_;
    std::vector<double> codes_;
    std::vector<std::optional<Calendar>> calendars_;
    Index declared_missing_ = 0;
    std::exception_ptr failure_;
};

}  // namespace

RenderedTable read_package_file(PackageFormat format, const std::filesystem::path& path, const std::string& name,
                                const SourceRequest& request) {
    return PackageReader(format, name, request).read(path);
}

#else

RenderedTable read_package_file(PackageFormat format, const std::filesystem::path&, const std::string& name,
                                const SourceRequest&) {
    refuse_without_library(name, "in the format " + package_format_name(format), "libreadstat-dev");
}

#endif

}  // namespace covey
