// XML files within a zip archive, through libzip and Expat.
#pragma once

#include <covey/core/types.hpp>

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

struct zip;

namespace covey {

/// An element's start tag. Names come without their namespace prefix.
struct XmlTag {
    /// Empty if there is no such attribute.
    [[nodiscard]] std::string_view operator[](std::string_view attribute) const;

    std::string_view name;
    const char** attributes;
};

struct XmlVisitor {
    std::function<void(const XmlTag&)> start = [](const XmlTag&) {};
    /// Gets the text since the last tag, and returns whether to read on.
    std::function<bool(std::string_view name, std::string_view text)> end = [](auto, auto) { return true; };
};

/// Failures throw `InputError` with the file and the member.
class ZippedXml {
public:
    /// Members that unpack to more than `most_bytes` are refused.
    ZippedXml(const std::filesystem::path& path, std::string name, Index most_bytes);

    [[nodiscard]] bool contains(const std::string& member) const;

    /// Parses the member as it is unpacked, in constant memory.
    void visit(const std::string& member, const XmlVisitor& visitor) const;

    [[noreturn]] void refuse(const std::string& member, std::string_view cause) const;

private:
    std::string name_;
    Index most_bytes_;
    std::shared_ptr<zip> archive_;
};

}  // namespace covey
