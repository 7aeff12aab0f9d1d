#include "io/hdf5/writer.hpp"

#include "core/platform.hpp"
#include "io/write/atomic_file.hpp"
#include "parallel/communicator.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <cerrno>
#include <system_error>

namespace covey {
namespace {

Hdf5Handle creation_properties(hid_t kind) {
    Hdf5Handle properties(H5Pcreate(kind));
    H5Pset_obj_track_times(properties.id(), false);
    if (kind != H5P_DATASET_CREATE) {
        H5Pset_link_creation_order(properties.id(), H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED);
    }
    return properties;
}

/// The enumeration that h5py and rhdf5 read as a truth value.
Hdf5Handle boolean_type() {
    Hdf5Handle type(H5Tenum_create(H5T_NATIVE_INT8));
    for (const std::int8_t value : {0, 1}) H5Tenum_insert(type.id(), value == 0 ? "FALSE" : "TRUE", &value);
    return type;
}

Hdf5Handle utf8_type(std::size_t width = H5T_VARIABLE) {
    Hdf5Handle type(H5Tcopy(H5T_C_S1));
    H5Tset_size(type.id(), width);
    H5Tset_cset(type.id(), H5T_CSET_UTF8);
    return type;
}

}  // namespace

Hdf5Writer::Hdf5Writer(std::filesystem::path path) : path_(std::move(path)) {
    // A plain write gives the plainest message for a missing folder or a full disk.
    write_file(path_, std::string(4096, '\0'));
    const Hdf5Handle access = hdf5_file_access({});
    // The defaults before HDF5 2. A result's checksum relies on that superblock, and `reserve` on so small a cache.
    H5Pset_libver_bounds(access.id(), H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST);
    H5Pset_cache(access.id(), 0, 521, std::size_t{1} << 20U, 0.75);
    const Hdf5Handle creation = creation_properties(H5P_FILE_CREATE);
    file_ = Hdf5Handle(H5Fcreate(path_.c_str(), H5F_ACC_TRUNC, creation.id(), access.id()));
    check(file_.valid());
}

void Hdf5Writer::fail(const std::string& reason) const {
    throw Error(fmt::format("cannot write {}: {}; free some space or write elsewhere", path_.string(), reason));
}

void Hdf5Writer::check(bool succeeded) const {
    if (!succeeded) fail(hdf5_failure());
}

/// HDF5 cannot close a file whose last write failed, and then crashes at exit; so the space is claimed before use.
void Hdf5Writer::reserve(Index bytes) {
    constexpr Index metadata_bytes = Index{1} << 15;
    hsize_t used = 0;
    void* descriptor = nullptr;
    check(H5Fget_filesize(file_.id(), &used) >= 0 && H5Fget_vfd_handle(file_.id(), H5P_DEFAULT, &descriptor) >= 0);
    const Index wanted = static_cast<Index>(used) + bytes + metadata_bytes;
    if (wanted <= reserved_bytes_) return;
    const int failure = reserve_file_space(*static_cast<int*>(descriptor), reserved_bytes_, wanted - reserved_bytes_);
    if (failure == ENOSPC || failure == EDQUOT || failure == EFBIG) fail(std::generic_category().message(failure));
    reserved_bytes_ = wanted;
}

void Hdf5Writer::close() {
    hsize_t used = 0;
    check(H5Fflush(file_.id(), H5F_SCOPE_GLOBAL) >= 0 && H5Fget_filesize(file_.id(), &used) >= 0);
    check(file_.close());
    // What is left of the reserve lies beyond the file's recorded end, where it does no harm if it stays.
    std::error_code ignored;
    if (std::filesystem::file_size(path_, ignored) > used) std::filesystem::resize_file(path_, used, ignored);
}

void Hdf5Writer::create_groups_of(const std::string& name) {
    for (std::size_t slash = name.find('/', 1); slash != std::string::npos; slash = name.find('/', slash + 1)) {
        const std::string group = name.substr(0, slash);
        if (H5Lexists(file_.id(), group.c_str(), H5P_DEFAULT) > 0) continue;
        const Hdf5Handle creation = creation_properties(H5P_GROUP_CREATE);
        check(Hdf5Handle(H5Gcreate2(file_.id(), group.c_str(), H5P_DEFAULT, creation.id(), H5P_DEFAULT)).valid());
    }
}

Hdf5Handle Hdf5Writer::create(const std::string& name, hid_t type, const std::vector<Index>& dimensions,
                              const Hdf5Handle& creation, int growing_axis) {
    const std::vector<hsize_t> extents(dimensions.begin(), dimensions.end());
    std::vector<hsize_t> largest = extents;
    if (growing_axis >= 0) largest[growing_axis] = H5S_UNLIMITED;
    const Hdf5Handle space(extents.empty()
                               ? H5Screate(H5S_SCALAR)
                               : H5Screate_simple(static_cast<int>(extents.size()), extents.data(), largest.data()));
    reserve(H5Sget_simple_extent_npoints(space.id()) * static_cast<Index>(H5Tget_size(type)));
    create_groups_of(name);
    H5Pset_fill_time(creation.id(), H5Tis_variable_str(type) > 0 ? H5D_FILL_TIME_IFSET : H5D_FILL_TIME_NEVER);
    Hdf5Handle dataset(H5Dcreate2(file_.id(), name.c_str(), type, space.id(), H5P_DEFAULT, creation.id(), H5P_DEFAULT));
    if (!dataset.valid()) throw Error(fmt::format("cannot write {} to {}: {}", name, path_.string(), hdf5_failure()));
    return dataset;
}

Hdf5Handle Hdf5Writer::create_array(const std::string& name, const std::vector<Index>& dimensions) {
    const Hdf5Handle creation = creation_properties(H5P_DATASET_CREATE);
    H5Pset_alloc_time(creation.id(), H5D_ALLOC_TIME_EARLY);
    return create(name, H5T_NATIVE_DOUBLE, dimensions, creation);
}

Hdf5Handle Hdf5Writer::create_growing_array(const std::string& name, std::vector<Index> dimensions, int axis,
                                            Index chunk_extent) {
    constexpr Index chunk_cells = Index{1} << 17;
    std::vector<hsize_t> chunk(dimensions.size());
    Index cells_left = std::max<Index>(1, chunk_cells / chunk_extent);
    for (int mode = static_cast<int>(dimensions.size()) - 1; mode >= 0; --mode) {
        // Equal pieces, so that the last chunk is not mostly padding.
        chunk[mode] = mode == axis ? chunk_extent : ceil_div(dimensions[mode], ceil_div(dimensions[mode], cells_left));
        if (mode != axis) cells_left = std::max<Index>(1, cells_left / static_cast<Index>(chunk[mode]));
    }
    const Hdf5Handle creation = creation_properties(H5P_DATASET_CREATE);
    H5Pset_chunk(creation.id(), static_cast<int>(chunk.size()), chunk.data());
    dimensions[axis] = 0;
    return create(name, H5T_NATIVE_DOUBLE, dimensions, creation, axis);
}

void Hdf5Writer::write_part(const Hdf5Handle& array, int axis, Range part, const double* numbers) {
    std::vector<hsize_t> extents(H5S_MAX_RANK, 1);
    H5Sget_simple_extent_dims(Hdf5Handle(H5Dget_space(array.id())).id(), extents.data(), nullptr);
    const bool grows = static_cast<Index>(extents[axis]) < part.end;
    if (grows) {
        extents[axis] = part.end;
        check(H5Dset_extent(array.id(), extents.data()) >= 0);
    }
    const auto [in_file, in_memory] = select_part(array, axis, part);
    // Twice the numbers covers padding and the chunks that wait in HDF5's cache.
    if (grows) reserve(H5Sget_select_npoints(in_memory.id()) * Index{2 * sizeof(double)});
    check(H5Dwrite(array.id(), H5T_NATIVE_DOUBLE, in_memory.id(), in_file.id(), H5P_DEFAULT, numbers) >= 0);
}

void Hdf5Writer::write_rows(const Hdf5Handle& array, const Matrix& values) {
    if (values.size() == 0) return;
    const Index height =
        std::clamp<Index>((Index{1} << 19) / values.cols(), std::min<Index>(8, 1 + values.rows() / 10), 4096);
    Matrix slab;
    for (const Range rows : blocks_of(values.rows(), height)) {
        slab.resize(values.cols(), rows.size());
        for (const Range tile : blocks_of(values.cols(), 64)) {
            slab.middleRows(tile.begin, tile.size()) =
                values.block(rows.begin, tile.begin, rows.size(), tile.size()).transpose();
        }
        write_part(array, 0, rows, slab.data());
    }
}

void Hdf5Writer::write_list(const std::string& name, hid_t type, const std::vector<Index>& dimensions,
                            const void* values) {
    const Hdf5Handle dataset = create(name, type, dimensions, creation_properties(H5P_DATASET_CREATE));
    if (!dimensions.empty() && dimensions.front() == 0) return;
    check(H5Dwrite(dataset.id(), type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
}

void Hdf5Writer::write_texts(const std::string& name, const std::vector<Index>& dimensions,
                             const std::vector<std::string>& texts) {
    constexpr Index bytes_per_text = 64;
    // Texts of varying length are stored one by one, which for a list of all variables outlasts the other entries.
    constexpr std::size_t long_list = 10'000;
    const std::size_t width = texts.size() < long_list ? 0 : std::ranges::max(texts, {}, &std::string::size).size() + 1;
    if (width > 0 && width <= bytes_per_text) {
        std::string padded(width * texts.size(), '\0');
        for (std::size_t i = 0; i < texts.size(); ++i) texts[i].copy(&padded[i * width], width);
        reserve(std::ssize(padded));
        return write_list(name, utf8_type(width).id(), dimensions, padded.data());
    }
    std::vector<const char*> pointers;
    Index bytes = 0;
    for (const std::string& text : texts) {
        pointers.push_back(text.c_str());
        bytes += std::ssize(text) + bytes_per_text;
    }
    reserve(bytes);
    write_list(name, utf8_type().id(), dimensions, pointers.data());
}

void Hdf5Writer::write_value(const std::string& name, const Record::Value& value) {
    if (const auto* flag = std::get_if<bool>(&value)) {
        const std::int8_t stored = *flag ? 1 : 0;
        write_list(name, boolean_type().id(), {}, &stored);
    } else if (const auto* integer = std::get_if<Index>(&value)) {
        write_list(name, H5T_NATIVE_INT64, {}, integer);
    } else if (const auto* number = std::get_if<double>(&value)) {
        write_list(name, H5T_NATIVE_DOUBLE, {}, number);
    } else if (const auto* text = std::get_if<std::string>(&value)) {
        write_texts(name, {}, {*text});
    } else if (const auto* integers = std::get_if<std::vector<Index>>(&value)) {
        write_list(name, H5T_NATIVE_INT64, {std::ssize(*integers)}, integers->data());
    } else if (const auto* numbers = std::get_if<std::vector<double>>(&value)) {
        write_list(name, H5T_NATIVE_DOUBLE, {std::ssize(*numbers)}, numbers->data());
    } else if (const auto* texts = std::get_if<std::vector<std::string>>(&value)) {
        write_texts(name, {std::ssize(*texts)}, *texts);
    } else {
        const auto& matrix = std::get<Matrix>(value);
        write_rows(create_array(name, {matrix.rows(), matrix.cols()}), matrix);
    }
}

void Hdf5Writer::write(const Record& record) {
    for (const Record::Entry& entry : record.entries()) write_value(entry.name, entry.value);
}

}  // namespace covey
