#include "problems.hpp"

int main() {
  for (const auto &[name, test] : all_tests) {
    try {
      test();
    } catch (const std::exception &error) {
      expect(false, error.what(), name, 0);
    }
  }
  std::printf("C++: %d of %d checks passed\n", checks - failures, checks);
  return failures > 0;
}
