// The sets of outcomes that the search meets. Each is kept once, with what is known of it.
//
// Bit r of a set stands for the outcome of rank r by weight, so its weights come out in the rising
// order that Huffman's code needs.
#pragma once

#include <algorithm>
#include <deque>
#include <numeric>
#include <span>

#include "in_rounds/instance.hpp"

namespace pooltree::in_rounds {

// A state with the counts that a path has left. Its confirmations are paid before it is entered.
struct Node {
  Counts counts;
  double lower;              // no tree costs less, as far as the pass `pass` has looked
  double upper = kInfinity;  // what the tree costs that starts with `round`
  Pools round;
  int pass = 0;
  Node* next = nullptr;  // of the same state

  bool is_solved() const { return lower >= upper; }
};

struct State {
  std::size_t start;  // of its words
  double mass, floor;
  int outcomes;
  Mask found, undecided;  // the samples that are positive in all its outcomes, and in only some
  Node* nodes = nullptr;
};

class States {
 public:
  States(const Instance& instance, Meter& meter) : instance_(instance), meter_(meter) {
    for (Mask outcome = 0; outcome < instance.weights.size(); ++outcome)
      if (instance.possible[outcome]) by_rank_.push_back(outcome);
    if (by_rank_.empty()) throw std::invalid_argument("no outcome is possible");
    std::stable_sort(by_rank_.begin(), by_rank_.end(),
                     [&](Mask a, Mask b) { return instance.weights[a] < instance.weights[b]; });
    width_ = (by_rank_.size() + 63) / 64;
    negative_.resize(instance.prices.size() * width_);
    for (Mask pool = 0; pool < instance.prices.size(); ++pool)
      for (std::size_t rank = 0; rank < by_rank_.size(); ++rank)
        negative_[pool * width_ + rank / 64] |= Word{!(by_rank_[rank] & pool)} << rank % 64;
    leaves_.resize(by_rank_.size() + 2);
    merged_.resize(by_rank_.size() + 2);
    slots_.resize(64);
    words_.assign(negative_.begin(), negative_.begin() + width_);  // the empty pool hits nothing
    root_ = &intern_last();
  }

  State& root() { return *root_; }
  std::size_t size() const { return states_.size(); }

  bool splits(const State& state, Mask pool) const {
    Word if_negative = 0, if_positive = 0;
    for (std::size_t w = 0; w < width_; ++w) {
      if_negative |= words_[state.start + w] & negative_[pool * width_ + w];
      if_positive |= words_[state.start + w] & ~negative_[pool * width_ + w];
    }
    return if_negative && if_positive;
  }

  // The outcomes of a state that give this result. There must be some.
  State& after(const State& state, Mask pool, bool is_positive) {
    const Word flip = is_positive ? ~Word{0} : 0;
    for (std::size_t w = 0; w < width_; ++w)
      words_.push_back(words_[state.start + w] & (negative_[pool * width_ + w] ^ flip));
    return intern_last();
  }

  template <class Visit>
  void for_each_outcome(const State& state, Visit visit) const {
    for (std::size_t w = 0; w < width_; ++w)
      for (Word bits = words_[state.start + w]; bits; bits &= bits - 1)
        visit(by_rank_[w * 64 + std::countr_zero(bits)]);
  }

  Node& node(State& state, const Counts& counts) {
    for (Node* node = state.nodes; node; node = node->next)
      if (node->counts == counts) return *node;
    meter_.bytes += sizeof(Node) + kBytesOfRound;
    nodes_.push_back({counts, state.floor, kInfinity, {}, 0, state.nodes});
    return *(state.nodes = &nodes_.back());
  }

 private:
  static constexpr std::size_t kBytesOfRound = 32;

  std::span<const Word> words_at(std::size_t start) const { return {&words_[start], width_}; }

  // The slot that holds the state with these words, or else the empty one where it belongs.
  State*& slot_of(std::size_t start) {
    Word hash = 0;
    for (Word word : words_at(start)) hash = std::rotl((hash ^ word) * 0x9e3779b97f4a7c15, 32);
    for (std::size_t slot = hash * 0xbf58476d1ce4e5b9 >> 32;; ++slot) {
      State*& state = slots_[slot & (slots_.size() - 1)];
      if (!state || std::ranges::equal(words_at(state->start), words_at(start))) return state;
    }
  }

  // Returns the state whose words were appended last, and drops those if it was known.
  State& intern_last() {
    const std::size_t start = words_.size() - width_;
    meter_.work += 4 + width_;
    State*& slot = slot_of(start);
    if (slot) {
      words_.resize(start);
      return *slot;
    }
    slot = &states_.emplace_back(measured(start));
    meter_.bytes += sizeof(State) + 3 * width_ * sizeof(Word) + 4 * sizeof(State*);
    if (2 * states_.size() > slots_.size()) {
      slots_.assign(2 * slots_.size(), nullptr);
      for (State& state : states_) slot_of(state.start) = &state;
    }
    return states_.back();
  }

  State measured(std::size_t start) {
    State state{start, 0, 0, 0, ~Mask{0}, 0};
    for_each_outcome(state, [&](Mask outcome) {
      state.mass += leaves_[state.outcomes++] = instance_.weights[outcome];
      state.found &= outcome;
      state.undecided |= outcome;
    });
    state.undecided &= ~state.found;
    meter_.work += 3 * state.outcomes;
    // Rounds or not, the results are a prefix code for the outcomes, and a test costs at least 1.
    if (instance_.rules.huffman && state.outcomes > 1)
      state.floor = huffman(leaves_.data(), merged_.data(), state.outcomes).cost;
    if (instance_.rules.confirmations && instance_.confirm_positives)
      state.floor = std::max(state.floor, confirmation_floor(state));
    return state;
  }

  // Each undecided positive needs a test of its own. If any undecided sample is negative, and
  // might be positive too, one more test must clear it.
  double confirmation_floor(const State& state) const {
    double floor = 0;
    for_each_outcome(state, [&](Mask outcome) {
      const bool needs_clearing = instance_.has_clauses && state.undecided & ~outcome;
      const double tests = instance_.price_alone(outcome & state.undecided) + needs_clearing;
      if (instance_.weights[outcome] > 0) floor += instance_.weights[outcome] * tests;
    });
    return floor;
  }

  const Instance& instance_;
  Meter& meter_;
  std::vector<Mask> by_rank_;   // the possible outcomes, lightest first
  std::size_t width_;           // the words of one set
  std::vector<Word> negative_;  // for each pool, the set in which it is negative
  std::vector<Word> words_;     // of all states
  std::deque<State> states_;
  std::deque<Node> nodes_;
  std::vector<State*> slots_;  // a hash table, whose size is a power of two
  State* root_;
  std::vector<double> leaves_, merged_;  // room for a Huffman code
};

}  // namespace pooltree::in_rounds
