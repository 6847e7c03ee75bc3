// Stands in for libFuzzer: runs a target once on each file in a folder.

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <iterator>
#include <vector>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);

int main(int argc, char** argv) {
  int replayed = 0;
  std::error_code no_folder;
  for (const auto& seed : std::filesystem::directory_iterator(argc == 2 ? argv[1] : "", no_folder)) {
    std::cout << seed.path().string() << std::endl;
    std::ifstream file(seed.path(), std::ios::binary);
    const std::vector<std::uint8_t> bytes(std::istreambuf_iterator<char>(file), {});
    LLVMFuzzerTestOneInput(bytes.data(), bytes.size());
    ++replayed;
  }
  if (replayed == 0) std::cerr << "no seeds: give a folder that has some\n";
  return replayed > 0 ? 0 : 1;
}
