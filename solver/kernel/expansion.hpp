// Opening a state: which pools could still cost less than a goal, and where do they lead?
#pragma once

#include "cpu.hpp"
#include "entropy.hpp"

namespace pooltree {

constexpr std::uint64_t kAnyWork = 1ULL << 62;

// What all threads of one search share.
struct Shared {
  Instance instance;
  std::size_t memory_limit;
  std::uint64_t work_limit;  // for each thread
  Cubes cubes{instance};
  Table table{};
  alignas(64) std::atomic<bool> stopping{false};

  bool is_full() const { return table.bytes() + cubes.bytes() > memory_limit; }
};

struct Child {
  Node* node = nullptr;
  double scale = 1;  // from the child's units to the parent's

  double mass() const { return scale * node->mass; }
  double floor() const { return scale * node->floor; }
  double lower() const { return scale * node->lower; }
  double upper() const { return scale * node->upper; }
};

struct Option {
  Mask pool;
  double test_cost;  // this test, and the confirmations that its negative result calls for
  Child negative, positive;
  double rank = 0;  // its bound when it was made; other threads may raise `lower()` mid-sort

  double lower() const { return test_cost + negative.lower() + positive.lower(); }
  double upper() const { return test_cost + negative.upper() + positive.upper(); }
};

struct Expansion {
  std::vector<Option> options;  // most promising first
  double others = kInfinity;    // a lower bound on every pool that is not among them
};

class Expander {
 public:
  explicit Expander(Shared& shared)
      : shared_(shared),
        instance_(shared.instance),
        renames_(instance_.rules.rename_ties &&
                 has_ties(instance_, initial_state(instance_).alive)),
        outcomes_(instance_, shared.cubes),
        filter_(instance_) {}

  // Turns a state into the form under which the table knows it.
  Renaming normalise(State& state) const {
    if (instance_.rules.drop_decided) state.found = 0;
    return renames_ ? rename_ties(instance_, state) : unchanged();
  }

  Node& node_of(const State& normalised) {
    const Key key(instance_, normalised);
    if (Node* known = shared_.table.find(key)) return *known;
    outcomes_.load(normalised);
    return *shared_.table.insert(key, outcomes_.measure(0, false));
  }

  // Looks closely at no more than `most` pools, those that the filter likes best.
  Expansion expand(const Node& node, double goal, std::size_t most = kEveryPool) {
    if (shared_.is_full() || work_ > shared_.work_limit) shared_.stopping = true;
    ++opened_;
    return expand(node, goal, most, &Child::lower, true);
  }

  // The pools that someone who has not searched cannot rule out.
  Expansion expand_afresh(const Node& node, double goal) {
    return expand(node, goal, kEveryPool, &Child::floor, false);
  }

  // Work that is paused is not lost: what it found is in the table.
  void allow(std::uint64_t work) { deadline_ = work_ + work; }
  bool must_pause() const {
    return work_ > deadline_ || shared_.stopping.load(std::memory_order_relaxed);
  }

  std::uint64_t work() const { return work_; }
  std::uint64_t opened() const { return opened_; }

 private:
  static constexpr std::size_t kEveryPool = 1 << kMaxSamples;

  using Bound = double (Child::*)() const;

  struct Candidate {
    Mask index;  // of the pool, in the state's cube
    double bound, positive;
  };

  Expansion expand(const Node& node, double goal, std::size_t most, Bound bound, bool may_pause) {
    return vectorised([&] { return open(node, goal, most, bound, may_pause); },
                      instance_.rules.vectors);
  }

  Expansion open(const Node& node, double goal, std::size_t most, Bound bound, bool may_pause) {
    const State state = node.state(instance_);
    if (state.size == kMaxClauses) return {{}, node.lower};
    Expansion expansion;
    shortlist(node, state, goal, most, expansion.others);
    for (const Candidate& candidate : candidates_) {
      if (may_pause && must_pause()) return {{}, node.lower};
      Option option{outcomes_.outcome(candidate.index), node.mass, {}, {}};
      // The negative side is smaller and more often known, so it may settle the matter alone.
      State negative = after_negative(instance_, state, option.pool);
      const int owed = instance_.confirm_positives ? size_of(negative.found & ~state.found) : 0;
      option.negative = child(state, negative, candidate.index, false, kInfinity, bound);
      option.test_cost += owed * option.negative.mass();
      const double known = option.test_cost + (option.negative.*bound)();
      option.rank = known + candidate.positive;
      if (option.rank < goal) {
        State positive = after_positive(instance_, state, option.pool);
        option.positive = child(state, positive, candidate.index, true, goal - known, bound);
        option.rank = known + (option.positive.*bound)();
      }
      if (option.rank < goal)
        expansion.options.push_back(option);
      else
        expansion.others = std::min(expansion.others, option.rank);
    }
    std::sort(expansion.options.begin(), expansion.options.end(), [](auto& a, auto& b) {
      return a.rank != b.rank ? a.rank < b.rank : a.pool < b.pool;
    });
    return expansion;
  }

  void shortlist(const Node& node, const State& state, double goal, std::size_t most,
                 double& others) {
    outcomes_.load(state);
    work_ += 4 * outcomes_.size();
    const auto* sides = filter_.bound(outcomes_, node.mass);
    const Orbits orbits(instance_, state);
    const Mask barred = state.alive & ~poolable(state);
    const std::size_t all = outcomes_.size() - 1;
    double least = kInfinity;
    candidates_.clear();
    for (std::size_t rest = 0; rest < all; ++rest) {
      if (!outcomes_.is_possible(rest)) continue;  // the pool is sure to be positive
      const double bound = node.mass * (1.0 + sides[rest].negative + sides[rest].positive);
      if (bound >= goal) {
        least = std::min(least, bound);
        continue;
      }
      const Mask pool = outcomes_.outcome(all - rest);
      const int size = size_of(pool);
      if (size > instance_.max_pool || (size > 1 && pool & barred) || !orbits.is_first(pool))
        continue;
      candidates_.push_back(
          {static_cast<Mask>(all - rest), bound, node.mass * sides[rest].positive});
    }
    if (candidates_.size() > most) {
      std::nth_element(candidates_.begin(), candidates_.begin() + most, candidates_.end(),
                       [](auto& a, auto& b) { return a.bound < b.bound; });
      least = std::min(least, candidates_[most].bound);
      candidates_.resize(most);
    }
    others = least;
  }

  // A bound of `enough` on this side would rule the pool out.
  Child child(const State& parent, State& state, Mask pool_index, bool positive, double enough,
              Bound bound) {
    const double scale = shared_.cubes.weight(state.found & ~parent.found);
    normalise(state);
    const Key key(instance_, state);
    work_ += 64;
    Child child{shared_.table.find(key), scale};
    if (child.node && (!child.node->is_rough || (child.*bound)() >= enough)) return child;
    work_ += outcomes_.size();
    Measures measures = outcomes_.measure(pool_index, positive, child.node ? kInfinity : enough);
    measures.mass /= scale;
    measures.floor /= scale;
    if (!child.node) return {shared_.table.insert(key, measures), scale};
    child.node->raise_lower(measures.floor);
    child.node->floor = measures.floor;
    child.node->is_rough = false;
    return child;
  }

  Shared& shared_;
  const Instance& instance_;
  const bool renames_;
  Outcomes outcomes_;
  EntropyFilter filter_;
  std::vector<Candidate> candidates_;
  std::uint64_t opened_ = 0, deadline_ = kAnyWork;
  std::uint64_t work_ = 0;  // a clock that does not depend on the machine
};

}  // namespace pooltree
