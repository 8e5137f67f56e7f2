// All the outcomes of each set of samples, in order of weight.
//
// Every state with the same cube has its outcomes in the same order, so they are sorted once.
// With a bit for each place in that order, the outcomes of one side of a pool are picked out by a
// few operations on words, and come out sorted, as Huffman's code wants them.
#pragma once

#include <atomic>
#include <memory>
#include <utility>

#include "cpu.hpp"
#include "search/bounds/tariff.hpp"
#include "search/state.hpp"

namespace pooltree {

using Word = std::uint64_t;
constexpr std::size_t kWordBits = 64;

inline std::size_t words_for(std::size_t bits) { return (bits + kWordBits - 1) / kWordBits; }

// A cube has the subsets of some undecided samples, beside some positives that were found.
// Counting through the subsets gives each outcome its index.
struct Cube {
  Mask samples = 0, found = 0;
  std::vector<Mask> outcomes;
  std::vector<double> weights;
  std::vector<Mask> lightest_first;  // the indices of those that are possible
  // For each word of places in that order, and each sample by index: where it is positive.
  std::vector<std::array<Word, kMaxSamples>> positives;
  std::vector<Earnings> earnings;  // by index, if there are tariffs
  const Cube* next = nullptr;      // in its chain of the table

  std::size_t bytes() const {
    const auto held = [](const auto& list) {
      return list.capacity() * sizeof(list[0]) + kHeapOverhead;
    };
    return sizeof(Cube) + held(outcomes) + held(weights) + held(lightest_first) + held(positives) +
           held(earnings);
  }
};

// Weights, and each cube sorted once on first use.
class Cubes {
 public:
  explicit Cubes(const Instance& instance)
      : instance_(instance),
        tariffs_(instance),
        weights_(instance.weights),
        chains_(instance.all() + 1u) {
    if (!weights_.empty()) return;
    weights_.assign(chains_.size(), 1.0);
    // The last sample is multiplied in last, so rounding cannot upset the order that `build`
    // merges.
    for (std::size_t o = 1; o < weights_.size(); ++o)
      weights_[o] = weights_[o ^ std::bit_floor(o)] * instance.odds[std::bit_width(o) - 1];
  }

  ~Cubes() { clear(); }

  // No thread may be using a cube. Each is built again when it is next asked for.
  void clear() {
    for (auto& chain : chains_)
      for (const Cube* cube = chain.exchange(nullptr); cube;)
        delete std::exchange(cube, cube->next);
    bytes_ = 0;
  }

  double weight(Mask outcome) const { return weights_[outcome]; }
  const Tariffs& tariffs() const { return tariffs_; }
  std::size_t bytes() const { return bytes_; }

  // Two threads may both add a cube, which does no harm.
  const Cube& of(Mask samples, Mask found) {
    auto& chain = chains_[(samples ^ (found * 0x9e3779b1u >> 16)) & instance_.all()];
    for (const Cube* known = chain; known; known = known->next)
      if (known->found == found && known->samples == samples) return *known;
    auto cube = std::make_unique<Cube>(build(samples, found));
    while (!chain.compare_exchange_weak(cube->next, cube.get())) {
    }
    bytes_ += cube->bytes();
    return *cube.release();
  }

  // The state after a pool's result. Where some outcomes are impossible, the result may decide
  // more than its clauses show, and only the outcomes that are left can tell.
  State after(const State& state, Mask pool, bool positive) {
    const Mask undecided = pool & state.alive;
    State next = positive ? with_clause(state, undecided) : with_decided(state, undecided, 0);
    if (!instance_.possible.empty()) {
      const Cube& cube = of(state.alive, state.found);
      Mask in_some = 0, in_all = next.alive;
      for (Mask index : cube.lightest_first) {
        const Mask outcome = cube.outcomes[index];
        const auto is_met = [&](Mask clause) { return clause & outcome; };
        if (is_met(pool) ? !positive : positive) continue;
        if (std::all_of(state.begin(), state.end(), is_met)) in_some |= outcome, in_all &= outcome;
      }
      next = with_decided(next, next.alive & ~in_some, in_all);
    }
    charge(instance_, state, pool, next);
    return next;
  }

 private:
  Cube build(Mask samples, Mask found) const {
    Cube cube{samples, found, {0}, {weights_[found]}, {0}, {}, {}};
    const auto is_lighter = [&](Mask a, Mask b) { return cube.weights[a] < cube.weights[b]; };
    const bool is_product = instance_.weights.empty() && !found;
    for_each_sample(samples, [&](int sample) {
      const std::size_t half = cube.outcomes.size();
      for (std::size_t i = 0; i < half; ++i) {
        cube.outcomes.push_back(cube.outcomes[i] | 1 << sample);
        cube.weights.push_back(weights_[cube.outcomes.back() | found]);
        cube.lightest_first.push_back(cube.lightest_first[i] + half);
      }
      auto begin = cube.lightest_first.begin();
      if (is_product) std::inplace_merge(begin, begin + half, begin + 2 * half, is_lighter);
    });
    if (!instance_.possible.empty())
      std::erase_if(cube.lightest_first,
                    [&](Mask index) { return !instance_.possible[cube.outcomes[index] | found]; });
    cube.lightest_first.shrink_to_fit();
    if (!is_product)
      std::stable_sort(cube.lightest_first.begin(), cube.lightest_first.end(), is_lighter);

    cube.positives.resize(words_for(cube.lightest_first.size()));
    for (std::size_t place = 0; place < cube.lightest_first.size(); ++place)
      for_each_sample(cube.lightest_first[place], [&](int i) {
        cube.positives[place / kWordBits][i] |= Word{1} << place % kWordBits;
      });
    if (tariffs_)
      for (Mask outcome : cube.outcomes)
        cube.earnings.push_back(
            tariffs_.of_outcome(samples & ~outcome, outcome, weights_[outcome | found]));
    return cube;
  }

  const Instance& instance_;
  const Tariffs tariffs_;
  std::vector<double> weights_;
  std::vector<std::atomic<const Cube*>> chains_;
  std::atomic<std::size_t> bytes_{0};
};

}  // namespace pooltree
