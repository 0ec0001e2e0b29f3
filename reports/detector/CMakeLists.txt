# In firmware: add_subdirectory(THIS_FOLDER), then target_link_libraries(YOURS detector).
cmake_minimum_required(VERSION 3.13)
project(detector C)

add_library(detector STATIC detector.c)
target_include_directories(detector PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(detector PUBLIC c_std_99)
if(NOT MSVC)
  target_compile_options(detector PRIVATE -fno-math-errno)
  target_link_libraries(detector PUBLIC m)
endif()

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
  add_executable(example example.c)
  target_link_libraries(example detector)
endif()
