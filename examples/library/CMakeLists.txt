# Programs that use an installed covey:  cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.22)
project(covey_examples LANGUAGES CXX)

find_package(covey 1 REQUIRED)
add_executable(from_file from_file.cpp)
target_link_libraries(from_file PRIVATE covey::covey)
add_executable(alone alone.cpp)
target_link_libraries(alone PRIVATE covey::covey)

# Only a program that passes its own communicator needs MPI.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI)
if(MPI_FOUND)
  add_executable(on_ranks on_ranks.cpp)
  target_link_libraries(on_ranks PRIVATE covey::covey MPI::MPI_CXX)
endif()
