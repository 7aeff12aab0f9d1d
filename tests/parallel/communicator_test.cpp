#include "parallel/resources.hpp"
#include "parallel/tasks.hpp"
#include "support/support.hpp"

#include <covey/core/error.hpp>

#include <dlfcn.h>

#include <atomic>
#include <thread>

namespace covey {
namespace {

TEST(CommunicatorOnRanks, GathersUnequalAndEmptyParts) {
    const Communicator comm = world_context().comm;
    const std::vector<std::string> gathered = comm.all_gather(std::string(comm.rank(), 'x'));
    ASSERT_EQ(std::ssize(gathered), comm.size());
    for (int rank = 0; rank < comm.size(); ++rank) EXPECT_EQ(gathered[rank], std::string(rank, 'x'));
    EXPECT_EQ(comm.sum(Index{1} << 40), Index{comm.size()} << 40);
}

TEST(CommunicatorOnRanks, AnErrorOnOneRankBecomesTheSameErrorOnAll) {
    const Communicator comm = world_context().comm;
    try {
        comm.agree([&] {
            if (comm.rank() == comm.size() - 1) throw InputError("only here");
        });
        ADD_FAILURE() << "rank " << comm.rank() << " saw no error";
    } catch (const InputError& error) {
        EXPECT_STREQ(error.what(), "only here");
    }
}

TEST(CommunicatorOnRanks, DeliversEachRankItsParcels) {
    const Communicator comm = world_context().comm;
    std::vector<std::string> parcels;
    for (int rank = 0; rank < comm.size(); ++rank) parcels.emplace_back(rank, 'a' + comm.rank());
    parcels = comm.all_to_all(std::move(parcels));
    for (int rank = 0; rank < comm.size(); ++rank) EXPECT_EQ(parcels[rank], std::string(comm.rank(), 'a' + rank));
}

TEST(CommunicatorOnRanks, AnAllocationThatFailsOnOneRankAnywhereEndsTheWorkOfAll) {
    for (int step = 0; step <= 4; ++step) {
        const Communicator comm = world_context().comm.split(0);
        const bool fails = comm.rank() == comm.size() - 1;
        const auto work = [&] {
            std::string text = "text";
            const std::array<std::function<void()>, 5> steps{
                [&] { comm.broadcast(text); }, [&] { text = comm.all_gather(text).back(); },
                [&] { EXPECT_EQ(comm.sum(1), comm.size()); },
                [&] {
                    try {
                        comm.barrier();
                    } catch (const InputError&) {
                        comm.barrier();  // a caller's way round the error must not wait for the rank that has left
                    }
                },
                [] {}};
            for (int next = 0; next < std::ssize(steps); ++next) {
                if (fails && next == step) throw std::bad_alloc();
                steps[next]();
            }
        };
        if (fails) {
            EXPECT_THROW(comm.guard(work), std::bad_alloc);
        } else {
            EXPECT_THROW(comm.guard(work), OutOfMemory);
        }
    }
}

TEST(SharedWorkOnRanks, EachTaskRunsOnceEvenWithMoreRanksThanTasks) {
    const Context context = world_context(2);
    for (const Index count : {0, 1, 3, 50}) {
        std::atomic<Index> calls = 0;
        const std::vector<Record> results = share_tasks(context, "squares", count, [&](Index task) {
            ++calls;
            return Record().set("square", task * task);
        });
        EXPECT_EQ(context.comm.sum(calls), count);
        for (Index task = 0; task < count; ++task) EXPECT_EQ(results.at(task).get<Index>("square"), task * task);
    }
}

TEST(SharedWorkOnRanks, FillsColumnsOnEveryRank) {
    const Matrix expected = Vector::LinSpaced(3 * 101, 0, 302).reshaped(3, 101);
    Matrix filled = Matrix::Zero(3, 101);
    fill_columns(world_context(2), filled, 2, [&](Range columns) {
        filled.middleCols(columns.begin, columns.size()) = expected.middleCols(columns.begin, columns.size());
    });
    EXPECT_EQ(filled, expected);
}

TEST(SharedWorkOnRanks, AFailingTaskLeavesNoRankWaiting) {
    const auto fail_once = [](Index task) {
        if (task == 5) throw InputError("five");
        return Record();
    };
    Matrix filled(2, 90);
    EXPECT_THROW(share_tasks(world_context(2), "failing", 9, fail_once), InputError);
    EXPECT_THROW(fill_columns(world_context(2), filled, 1, [&](Range columns) { fail_once(columns.begin); }),
                 InputError);
}

TEST(ResourcesOnRanks, RanksTakeNoMoreThreadsThanCores) {
    const Context context = make_context(world_context().comm, {});
    EXPECT_LE(context.comm.sum(context.threads),
              std::max<Index>(context.comm.size(), std::thread::hardware_concurrency()));
    EXPECT_GT(context.memory_bytes, 0);
}

TEST(LibraryCallOnRanks, AMistakeOnOneRankIsRefusedOnAll) {
    const Communicator comm = world_context().comm;
    const int mistake = comm.is_coordinator() ? 1 : 0;
    const Matrix data = Matrix::Ones(3, 2);
    EXPECT_THROW(LibraryCall({.communicator = -1}), InputError);
    EXPECT_THROW(LibraryCall({.communicator = comm.handle(), .threads = 1 - mistake}), InputError);
    EXPECT_THROW(LibraryCall({.communicator = comm.handle(), .memory_bytes = 1 - mistake}), InputError);
    // Only the entries count, not what lies between the columns of a block.
    Matrix larger = Matrix::Constant(4, 2, comm.rank());
    larger.topRows(3) = data;
    EXPECT_EQ(LibraryCall({.communicator = comm.handle()}, larger.topRows(3)).run([](const Context& context) {
        return context.comm.size();
    }),
              comm.size());
    if (comm.size() == 1) return;
    EXPECT_THROW(LibraryCall({.communicator = comm.handle()}, larger), InputError);
    EXPECT_THROW(LibraryCall({.communicator = comm.handle(), .seed = default_seed + mistake}, data), InputError);
}

TEST(SerialBlas, HoldsUntilTheLastOfOverlappingCallsEnds) {
    auto* get = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));
    auto* set = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "openblas_set_num_threads"));
    if (get == nullptr || set == nullptr) GTEST_SKIP() << "the BLAS is not OpenBLAS";
    set(2);
    std::optional<SerialBlas> first(std::in_place);
    const SerialBlas second;
    first.reset();
    EXPECT_EQ(get(), 1);
}

}  // namespace
}  // namespace covey
