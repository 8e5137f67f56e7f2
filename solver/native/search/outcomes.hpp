// The outcomes that a state still allows, and the bounds on telling them apart.
#pragma once

#include <numeric>
#include <utility>

#include "search/bounds/depth.hpp"
#include "search/bounds/length.hpp"
#include "search/bounds/minimal.hpp"
#include "search/bounds/tilt.hpp"
#include "search/cubes.hpp"
#include "search/node.hpp"

namespace pooltree {

// One state's outcomes. Each thread has its own, and loads it again for every state it opens.
class Outcomes {
 public:
  Outcomes(const Instance& instance, Cubes& cubes)
      : instance_(instance),
        cubes_(cubes),
        possible_(std::size_t{1} << instance.samples()),
        can_clear_(instance.possible.size()),
        optional_(possible_.size()),
        kept_(possible_.size()),
        places_(words_for(possible_.size())),
        weights_(possible_.size()),
        leaves_(possible_.size() + 2),
        merged_(possible_.size() + 2),
        side_(possible_.size()),
        tilts_(instance) {
    for (int i = 0; i < instance.samples(); ++i) risky_ |= (instance.odds[i] > kRiskyOdds) << i;
    for (int i = 0; i <= kMaxSamples; ++i)
      tests_to_clear_[i] = (i + instance.max_pool - 1) / instance.max_pool;
  }

  void load(const State& state) {
    cube_ = &cubes_.of(state.alive, state.found);
    size_ = cube_->outcomes.size();
    const std::size_t size = size_;
    const Mask* outcomes = cube_->outcomes.data();
    Mask* possible = possible_.data();
    const bool has_gaps = !instance_.possible.empty();
    std::fill_n(possible, size, !has_gaps);
    if (has_gaps)
      for (Mask index : cube_->lightest_first) possible[index] = 1;
    for (Mask clause : state)
      for (std::size_t i = 0; i < size; ++i) possible[i] &= (outcomes[i] & clause) != 0;
    const double* weights = cube_->weights.data();
    for (std::size_t i = 0; i < size; ++i) weights_[i] = possible[i] * weights[i];
    if (has_gaps) find_clearable();
    find_places(state);
    has_optional_ = false;
  }

  // By index in the state's cube. An outcome that is ruled out weighs nothing.
  std::size_t size() const { return size_; }
  Mask outcome(std::size_t index) const { return cube_->outcomes[index]; }
  const double* weights() const { return weights_.data(); }
  Earnings earnings(std::size_t index) const {
    return possible_[index] ? cube_->earnings[index] : Earnings{};
  }

  // Whether the negatives of this outcome are few enough for a pool, and could all be negative.
  bool leaves_out_a_pool(std::size_t index) const {
    return clearable_[index] && std::popcount(size() - 1 - index) <= instance_.max_pool;
  }

  // The weight of the outcomes in which a sample, given by its index, is negative.
  double weight_without(std::size_t bit) const {
    double sum = 0;
    for (std::size_t block = 0; block < size(); block += 2 * bit)
      for (std::size_t i = block; i < block + bit; ++i) sum += weights_[i];
    return sum;
  }

  // The weight of those in which it is positive, and could as well be negative.
  double weight_if_optional(std::size_t bit) const {
    double sum = 0;
    for (std::size_t block = 0; block < size(); block += 2 * bit)
      for (std::size_t i = block; i < block + bit; ++i) sum += possible_[i] * weights_[i + bit];
    return sum;
  }

  // Measures the outcomes in which the pool, given by its index, has this result. They are those of
  // the state `side`. The finer bounds are left out once one is `enough`.
  Measures measure(Mask pool, bool positive, const State& side, double enough = kInfinity) {
    const std::uint32_t count = keep_side(pool, positive);
    assert(count > 0);
    if (!has_tests_for(side, count)) return {leaves_[count - 1], kInfinity, kInfinity, count};
    if (count == 1) return {leaves_[0], 0, 0, 1};
    const int longest = longest_word(instance_, side);
    const auto [mass, cost] = longest ? lengths_.of(leaves_.data(), count, longest, merged_.data())
                                      : huffman(leaves_.data(), merged_.data(), count);
    const Tariffs& tariffs = cubes_.tariffs();
    const Earnings beside = tariffs ? beside_tests(side, count, mass) : Earnings{};
    const double enough_tests = tariffs.tests_for(enough, beside);
    const double ceiling =
        may_go_one_by_one(side) ? mass * instance_.price_alone(side.alive) : kInfinity;

    const auto [least_overrun, most_overrun] = overruns(side, count, mass);

    double tests = instance_.rules.huffman || longest ? std::max(cost, mass) : mass;
    // Clang before 16 cannot capture a structured binding.
    const auto measures = [&, mass = mass, least_overrun = least_overrun,
                           most_overrun = most_overrun](bool is_rough) {
      return Measures{mass, tariffs.cost(tests, beside) + least_overrun, ceiling + most_overrun,
                      count, is_rough};
    };
    const Leaning leaning(instance_, side);
    if (leaning && tests < enough_tests) tests = std::max(tests, tilted(pool, positive, leaning));
    if (tests >= enough_tests) return measures(true);
    if (instance_.rules.depth) tests = std::max(tests, by_depth(pool, positive, count, mass));
    if (tests >= enough_tests) return measures(true);
    if (instance_.rules.minimal) tests = std::max(tests, minimal(pool, positive, count, mass));
    return measures(false);
  }

 private:
  // Whether the tests that are left have as many sequences of results as there are outcomes.
  bool has_tests_for(const State& state, std::uint32_t outcomes) const {
    if (instance_.sets_aside) return true;
    if (state.spare_tests == kOverdrawn) return false;
    return state.spare_tests >= static_cast<int>(std::bit_width(outcomes - 1));
  }

  // What the kept outcomes pay at least for running out of kits, and at most if they are tested one
  // by one. With r kits left, no more than 2^r of them can end in time.
  std::pair<double, double> overruns(const State& state, std::size_t count, double mass) const {
    if (state.kits_left >= size_of(state.alive)) return {0, 0};
    const std::size_t in_time = std::min(count, std::size_t{1} << state.kits_left);
    const double late = std::accumulate(leaves_.begin(), leaves_.begin() + (count - in_time), 0.0);
    return {instance_.overrun_price * late, instance_.overrun_price * mass};
  }

  bool may_go_one_by_one(const State& state) const {
    if (instance_.sets_aside) return true;
    return state.spare_tests >= size_of(state.alive) &&
           !(spent_samples(instance_, state) & state.alive);
  }

  // What the kept outcomes have still to earn. Nothing is paid for the samples that `side` decides.
  Earnings beside_tests(const State& side, std::size_t count, double mass) const {
    Earnings sum;
    for (std::size_t i = 0; i < count; ++i) sum += cube_->earnings[kept_[i]];
    const Mask decided = cube_->samples & ~side.alive;
    const Tariffs& tariffs = cubes_.tariffs();
    const Earnings earned = tariffs.of_deciding(decided & ~side.found, decided & side.found);
    return tariffs.beside_tests(sum.plus(-mass, earned), mass, mass);
  }

  // A pool can be negative if any possible outcome lies among the samples outside it.
  void find_clearable() {
    Mask* can_clear = can_clear_.data();
    std::copy_n(possible_.data(), size(), can_clear);
    for (std::size_t bit = 1; bit < size(); bit *= 2)
      for (std::size_t block = 0; block < size(); block += 2 * bit)
        for (std::size_t i = block; i < block + bit; ++i) can_clear[i + bit] |= can_clear[i];
  }

  // The places of one word at which a pool, given by its index, is positive.
  Word positive_places(std::size_t word, Mask pool) const {
    Word places = 0;
    for_each_sample(pool, [&](int i) { places |= cube_->positives[word][i]; });
    return places;
  }

  void find_places(const State& state) {
    const std::size_t words = cube_->positives.size();
    std::fill_n(places_.begin(), words, ~Word{0});
    places_[words - 1] >>= words * kWordBits - cube_->lightest_first.size();
    for (Mask clause : state) {
      const Mask index = index_of(clause, state.alive);
      for (std::size_t word = 0; word < words; ++word)
        places_[word] &= positive_places(word, index);
    }
  }

  // Puts one side's outcomes in `kept_` and their weights in `leaves_`, lightest first.
  std::uint32_t keep_side(Mask pool, bool positive) {
    const double* weights = weights_.data();
    double* leaves = leaves_.data();
    Mask* kept = kept_.data();
    std::uint32_t count = 0;
    for (std::size_t word = 0; word < cube_->positives.size(); ++word) {
      const Word hits = positive_places(word, pool);
      const Mask* indices = cube_->lightest_first.data() + word * kWordBits;
      for (Word side = places_[word] & (positive ? hits : ~hits); side; side &= side - 1) {
        const Mask index = indices[std::countr_zero(side)];
        kept[count] = index;
        leaves[count] = weights[index];
        ++count;
      }
    }
    return count;
  }

  // For each outcome, the positives that could as well be negative.
  void find_optional() {
    const Mask* possible = possible_.data();
    Mask* optional = optional_.data();
    std::fill_n(optional, size(), 0);
    for (std::size_t bit = 1; bit < size(); bit *= 2)
      for (std::size_t block = 0; block < size(); block += 2 * bit)
        for (std::size_t i = block; i < block + bit; ++i) optional[i + bit] |= possible[i] * bit;
    has_optional_ = true;
  }

  // An outcome needs a positive test for each positive that could as well be negative, and
  // negative tests that hold all its negatives.
  double by_depth(Mask pool, bool positive, std::size_t count, double mass) {
    const Mask cleared = positive ? 0 : pool;
    const int samples = std::countr_zero(size()) - size_of(cleared);
    const bool is_risky = outcome(size() - 1 - cleared) & risky_;
    if (!is_risky && samples <= instance_.max_pool) return 0;
    if (!has_optional_) find_optional();
    depths_.resize(count);
    Ranks ranks;
    for (std::size_t i = count; i--;) {
      const Mask outcome = kept_[i], hit = outcome & pool;
      const Mask needed = hit & (hit - 1) ? 0 : hit;  // alone in the positive pool
      const int positives = size_of(optional_[outcome] & ~needed);
      const int negatives = tests_to_clear_[samples - size_of(outcome)];
      const bool is_ranked = instance_.rules.ranks && positives == 0 && negatives > 1;
      depths_.set(i, leaves_[i], is_ranked ? ranks.next_depth(negatives) : positives + negatives);
    }
    return depths_.cost(mass, merged_.data());
  }

  double tilted(Mask pool, bool positive, const Leaning& leaning) {
    for (std::size_t i = 0; i < size(); ++i)
      side_[i] = ((i & pool) != 0) == positive ? weights_[i] : 0;
    const double* tilts = tilts_.of(side_.data(), outcome(size() - 1), leaning);
    return tilted_.cost(side_.data(), tilts, size());
  }

  double minimal(Mask pool, bool positive, std::size_t count, double mass) {
    const int samples = std::countr_zero(size()) - (positive ? 0 : size_of(pool));
    MinimalBound bound;
    double share = 0;
    bool two_negatives = true;
    for (std::size_t i = count; i-- && leaves_[i] > bound.kHeavy * mass;) {
      bool is_minimal = bound.count() < bound.kMost;
      for_each_sample(kept_[i], [&](int sample) {
        const Mask less = kept_[i] ^ 1 << sample;
        is_minimal &= !possible_[less] || (positive && !(less & pool));
      });
      if (!is_minimal) continue;
      two_negatives &= samples - size_of(kept_[i]) > instance_.max_pool;
      bound.add_minimal(leaves_[i] / mass);
      share += std::exchange(leaves_[i], 0) / mass;
    }
    if (share < bound.kWorthwhile || bound.count() < (two_negatives ? 1 : 2)) return 0;
    const bool confirms = instance_.confirm_positives && bound.count() > 1;
    return mass * bound.cost(leaves_.data(), count, 1 / mass, two_negatives, confirms);
  }

  const Instance& instance_;
  Cubes& cubes_;
  const Cube* cube_ = nullptr;
  std::size_t size_ = 0;
  std::vector<Mask> possible_, can_clear_, optional_, kept_;
  const Mask* const clearable_ = (can_clear_.empty() ? possible_ : can_clear_).data();
  std::vector<Word> places_;  // of the possible outcomes, in the cube's order of weight
  bool has_optional_ = false;
  Mask risky_ = 0;
  std::array<int, kMaxSamples + 1> tests_to_clear_;
  DepthBound depths_;
  LengthBound lengths_;
  std::vector<double> weights_, leaves_, merged_, side_;
  Tilts tilts_;
  TiltedCode tilted_;
};

}  // namespace pooltree
