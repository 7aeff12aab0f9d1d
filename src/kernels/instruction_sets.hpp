// The instruction sets that Highway compiles for. Comes before any of its headers.
#pragma once

// The newer AVX-512 has a vector population count, which Kendall's tau lives on.
#define HWY_WANT_AVX3_DL

// The kernels keep arrays of vectors, whose size the compiler must know. Arm processors use NEON instead.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
