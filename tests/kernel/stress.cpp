// The kernel without Python, for the sanitizers: scripts/sanitize builds and runs this.
#include <cstdio>
#include <cstdlib>
#include <random>

#include "search.hpp"

using namespace pooltree;

namespace {

int checks = 0;

void expect(bool condition, const char* what) {
  ++checks;
  if (condition) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::exit(1);
}

Instance random_instance(std::mt19937& random, int samples) {
  const double odds[] = {1e-18, 0.01, 0.012, 0.03, 0.05, 0.11, 0.2, 0.25, 0.5, 3, 1e18};
  Instance instance;
  for (int i = 0; i < samples; ++i)
    instance.odds.push_back(samples <= 6 ? odds[random() % 11] : odds[1 + random() % 7]);
  std::sort(instance.odds.begin(), instance.odds.end());
  for (int i = 0; i < samples; ++i)
    instance.kinds.push_back(i && instance.odds[i] == instance.odds[i - 1] ? instance.kinds.back()
                                                                           : i);
  if (samples > 6) return instance;
  if (random() % 3 == 0) instance.max_pool = 1 + random() % 4;
  if (random() % 4 == 0) instance.spare_tests = random() % 5 ? random() % 4 : kMaxCount;
  if (random() % 4 == 0) instance.pooled_uses = random() % 3;
  instance.confirm_positives = random() % 4 == 0;
  return instance;
}

void same_tree_either_way(Instance instance) {
  Search tuned(instance, 3, 1 << 30);
  instance.rules.vectors = instance.rules.minimal = instance.rules.orbits = false;
  Search plain(instance, 1, 1 << 30);
  expect(tuned.wait(600) && plain.wait(600), "both searches finish");
  expect(std::abs(tuned.lower() - plain.upper()) < 1e-11, "the same optimum");
  expect(tuned.tree() == plain.tree(), "the same tree");
  expect(tuned.proof(tuned.lower(), 1ULL << 62).has_value(), "a proof");
}

void stops_cleanly(const Instance& instance, double seconds, std::size_t memory) {
  Search search(instance, 3, memory);
  search.wait(seconds);
  expect(search.lower() <= search.upper() + 1e-11, "a bound below the incumbent");
  expect(search.tree().size() == (2u << instance.samples()) - 1, "a leaf for each outcome");
}

}  // namespace

int main() {
  std::mt19937 random(1);
  for (int i = 0; i < 90; ++i) same_tree_either_way(random_instance(random, 1 + i % 6));
  for (int samples : {7, 7, 8, 8}) same_tree_either_way(random_instance(random, samples));
  for (int samples : {10, 13, 16}) {
    stops_cleanly(random_instance(random, samples), 1.5, 1 << 30);
    stops_cleanly(random_instance(random, samples), 5, 1 << 18);
  }
  std::printf("%d checks passed\n", checks);
}
