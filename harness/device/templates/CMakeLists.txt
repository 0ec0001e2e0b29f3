# In firmware: add_subdirectory(THIS_FOLDER), then target_link_libraries(YOURS {{ name }}).
cmake_minimum_required(VERSION 3.13)
project({{ name }} C)

add_library({{ name }} STATIC {{ name }}.c)
target_include_directories({{ name }} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features({{ name }} PUBLIC c_std_99)
{% if not program.fixed %}
if(NOT MSVC)
  target_compile_options({{ name }} PRIVATE -fno-math-errno)
  target_link_libraries({{ name }} PUBLIC m)
endif()
{% endif %}

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
  add_executable(example example.c)
  target_link_libraries(example {{ name }})
endif()
