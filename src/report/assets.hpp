// The files of page/, which the build embeds: see cmake/report_assets.cmake.
#pragma once

namespace covey {

extern const char* const report_style;
extern const char* const report_script;

}  // namespace covey
