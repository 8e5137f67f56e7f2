// Opening a state: which pools could still cost less than a goal, and where do they lead?
#pragma once

#include <optional>

#include "search/kept_lists.hpp"

namespace pooltree {

constexpr std::uint64_t kAnyWork = 1ULL << 62;

// What all threads of one search share.
struct Shared {
  Instance instance;
  std::size_t memory_limit;
  std::uint64_t work_limit;  // for each thread
  Cubes cubes{instance};
  alignas(64) std::atomic<std::size_t> table_bytes{0};
  Table table{table_bytes, memory_limit};
  KeptLists lists{};
  alignas(64) std::atomic<bool> stopping{false};
  std::atomic<bool> needs_room{false};       // all threads pause, so that states can be forgotten
  std::atomic<std::uint64_t> times_full{0};  // how often they were

  // What the limit leaves for the table, the cubes and the shortlists.
  std::size_t room() const {
    const std::size_t others = kOtherBytesOfOutcome << instance.samples();
    return memory_limit - std::min(memory_limit / 4, others + memory_limit / kMemoryPerSlack);
  }
  std::size_t bytes() const { return table_bytes + cubes.bytes() + lists.bytes(); }
  bool is_full() const { return bytes() > room(); }
};

class Expander {
 public:
  explicit Expander(Shared& shared)
      : shared_(shared),
        instance_(shared.instance),
        renames_(instance_.rules.rename_ties && has_ties(instance_, instance_.all())),
        outcomes_(instance_, shared.cubes),
        filter_(instance_, shared.cubes.tariffs()),
        arena_(shared.table_bytes, shared.memory_limit) {}

  // Turns a state into the form under which the table knows it.
  Renaming normalise(State& state) const {
    state.found = relevant_positives(instance_, state);
    return renames_ ? rename_ties(instance_, state) : unchanged();
  }

  State after(const State& state, Mask pool, bool positive) {
    return shared_.cubes.after(state, pool, positive);
  }

  Node& node_of(const State& normalised) {
    const Key key(instance_, normalised);
    if (Node* known = shared_.table.find(key)) return *known;
    outcomes_.load(normalised);
    const Measures measures = outcomes_.measure(0, false, normalised);
    return *shared_.table.insert(key, measures, arena_);
  }

  // Keeps the state's shortlist for the next time, with the pools up to `reserve` beyond the goal.
  Expansion expand(Node& node, double goal, double reserve = 0) {
    const State state = open(node);
    std::uint32_t number = node.shortlist.exchange(0);
    if (!number && size_of(state.alive) >= kWorthKeeping) number = shared_.lists.add();
    if (!number) return sift(node, state, shortlist(node, state, goal), goal, true);
    Shortlist& kept = shared_.lists[number];
    if (kept.others < goal)
      shared_.lists.grow(kept, [&] { extend(kept, node, state, goal + reserve); });
    Expansion expansion = sift(node, state, kept, goal, true);
    node.shortlist = number;
    return expansion;
  }

  // Looks closely at no more than `most` pools, those that the filter likes best.
  Expansion expand_best(const Node& node, double goal, std::size_t most) {
    const State state = open(node);
    Shortlist& list = shortlist(node, state, goal);
    list.keep_best(most);
    return sift(node, state, list, goal, true);
  }

  // The pools that someone who has not searched cannot rule out.
  Expansion expand_afresh(const Node& node, double goal) {
    const State state = node.state(instance_);
    ++opened_;
    is_loaded_ = false;
    return sift(node, state, shortlist(node, state, goal), goal, false);
  }

  // The test of one sample alone that is nearest to being forced, if it is near enough.
  std::optional<Alone> alone(const Node& node) {
    if (!may_be_alone(instance_, node.alive())) return std::nullopt;
    const State state = node.state(instance_);
    const auto test_of = [&](int sample) {
      Candidate candidate{0, 0, static_cast<Mask>(1 << sample)};
      return option(node, state, candidate, kInfinity, &Child::lower);
    };
    is_loaded_ = false;
    if (const auto twin = spent_twin(instance_, state)) return Alone{test_of(*twin), 0};
    const Mask samples = nearly_forced(instance_, state);
    if (!samples) return std::nullopt;
    outcomes_.load(state);
    is_loaded_ = true;
    work_ += outcomes_.size();
    const auto [sample, discount] = least_discount(instance_, state, outcomes_, node.mass, samples);
    if (discount > most_discount(instance_) * node.mass) return std::nullopt;
    return Alone{test_of(sample), discount};
  }

  // Notes in a shortlist what is known of its pools, and lets go of their sides.
  void detach(const Node& node, Shortlist& list) {
    const State state = node.state(instance_);
    for (Candidate& candidate : list.candidates) {
      if (candidate.positive && !candidate.positive->is_rough)  // so nothing is looked up
        candidate.bound = std::max(candidate.bound,
                                   option(node, state, candidate, kInfinity, &Child::lower).rank);
      candidate.negative = candidate.positive = nullptr;
    }
  }

  // Work that is paused is not lost: what it found is in the table.
  void allow(std::uint64_t work) { deadline_ = work_ + work; }
  bool must_pause() const {
    return work_ > deadline_ || shared_.stopping.load(std::memory_order_relaxed) ||
           shared_.needs_room.load(std::memory_order_relaxed);
  }

  const Instance& instance() const { return instance_; }
  std::uint64_t work() const { return work_; }
  std::uint64_t opened() const { return opened_; }
  Arena& arena() { return arena_; }

 private:
  using Bound = double (Child::*)() const;

  State open(const Node& node) {
    if (shared_.is_full()) shared_.needs_room = true;
    if (work_ > shared_.work_limit) shared_.stopping = true;
    ++opened_;
    is_loaded_ = false;
    return node.state(instance_);
  }

  void load(const State& state) {
    if (!std::exchange(is_loaded_, true)) outcomes_.load(state);
  }

  Shortlist& shortlist(const Node& node, const State& state, double goal) {
    scratch_.candidates.clear();
    scratch_.others = 0;
    extend(scratch_, node, state, goal);
    return scratch_;
  }

  void extend(Shortlist& list, const Node& node, const State& state, double goal) {
    if (state.size == kMaxClauses) return;
    load(state);
    work_ += kFilterWorkOfOutcome * outcomes_.size();
    list.extend(instance_, state, outcomes_, filter_.bound(state, outcomes_, node.mass), node.mass,
                goal);
  }

  // A search goes by what it has proved of the children, and may pause. Otherwise floors count.
  Expansion sift(const Node& node, const State& state, Shortlist& list, double goal,
                 bool is_search) {
    Expansion expansion{{}, list.others};
    work_ += kWorkToOpen + kWorkOfCandidate * list.candidates.size();
    for (Candidate& candidate : list.candidates) {
      if (candidate.bound < goal && !(is_search && must_pause())) {
        Option found =
            option(node, state, candidate, goal, is_search ? &Child::lower : &Child::floor);
        candidate.bound = found.rank;
        if (candidate.bound < goal) {
          found.rank += found.negative.expected_rise();
          expansion.options.push_back(found);
          continue;
        }
      }
      expansion.others = std::min(expansion.others, candidate.bound);
    }
    std::sort(expansion.options.begin(), expansion.options.end(), [](auto& a, auto& b) {
      return a.rank != b.rank ? a.rank < b.rank : a.pool < b.pool;
    });
    return expansion;
  }

  // The negative side is smaller and more often known. If it takes the pool's rank up to the goal,
  // the positive side is not looked up.
  Option option(const Node& node, const State& state, Candidate& candidate, double goal,
                Bound bound) {
    const Mask pool = candidate.pool;
    work_ += kWorkOfOption;
    if (!candidate.negative) {
      const State next = after(state, pool, false);
      candidate.inferred = next.found & ~state.found;
      candidate.negative = look_up(state, next, pool, false, kInfinity, bound);
    }
    Option option{pool, node.mass * instance_.price(pool), {}, {}};
    option.negative = child(state, candidate.negative, candidate.inferred);
    option.test_cost += surcharge(state, option.negative, candidate.inferred, pool);
    const double known = option.test_cost + (option.negative.*bound)();
    option.rank = known + node.mass * candidate.positive_bound;
    if (option.rank >= goal) return option;

    const auto positive = [&] {
      return child(state, candidate.positive, revealed(state, *candidate.positive, pool));
    };
    if (!candidate.positive || !is_settled(positive(), goal - known, bound))
      candidate.positive =
          look_up(state, after(state, pool, true), pool, true, goal - known, bound);
    option.positive = positive();
    const double owed =
        surcharge(state, option.positive, revealed(state, *candidate.positive, pool), pool);
    option.test_cost += owed;
    option.rank = known + owed + (option.positive.*bound)();
    return option;
  }

  // The positives that a positive result reveals. Without impossible outcomes that takes a pool
  // with one undecided sample. With them, a state forgets no positive.
  Mask revealed(const State& parent, const Node& side, Mask pool) const {
    if (!instance_.possible.empty()) return side.found(instance_) & ~parent.found;
    return size_of(pool & parent.alive) == 1 ? pool & parent.alive : 0;
  }

  // A child's scale is the weight of the positives that it forgets.
  Child child(const State& parent, Node* node, Mask revealed) const {
    if (!instance_.rules.drop_decided) return {node, 1};
    return {node, shared_.cubes.weight((parent.found | revealed) & ~node->found(instance_))};
  }

  // What one side pays for its confirmations, and for running out of kits with those or this test.
  double surcharge(const State& parent, const Child& side, Mask revealed, Mask pool) const {
    const Mask owed = unconfirmed(instance_, revealed, pool);
    const bool overruns = parent.kits_left <= size_of(owed);
    if (!owed && !overruns) return 0;
    return (instance_.price_alone(owed) + overruns * instance_.overrun_price) * side.mass();
  }

  Key renamed_key(State state) const {
    normalise(state);
    assert(is_reduced(state));
    return Key(instance_, state);
  }

  static bool is_settled(const Child& child, double enough, Bound bound) {
    return child.node && (!child.node->is_rough || (child.*bound)() >= enough);
  }

  // A bound of `enough` on this side would rule the pool out.
  Node* look_up(const State& parent, const State& side, Mask pool, bool positive, double enough,
                Bound bound) {
    const double scale = shared_.cubes.weight(side.found & ~relevant_positives(instance_, side));
    const Key key = renames_ ? renamed_key(side) : Key(instance_, side);
    work_ += kWorkToLookUp;
    Node* node = shared_.table.find(key);
    if (is_settled({node, scale}, enough, bound)) return node;
    load(parent);
    work_ += outcomes_.size();
    const Mask index = index_of(pool & parent.alive, parent.alive);
    Measures measures = outcomes_.measure(index, positive, side, node ? kInfinity : enough);
    measures.mass /= scale;
    measures.floor /= scale;
    measures.ceiling /= scale;
    if (!node) return shared_.table.insert(key, measures, arena_);
    node->raise_lower(measures.floor);
    node->floor = measures.floor;
    node->is_rough = false;
    return node;
  }

  Shared& shared_;
  const Instance& instance_;
  const bool renames_;
  Outcomes outcomes_;
  bool is_loaded_ = false;  // whether those are the outcomes of the state that is being opened
  EntropyFilter filter_;
  Arena arena_;
  Shortlist scratch_;
  std::uint64_t opened_ = 0, deadline_ = kAnyWork;
  std::uint64_t work_ = 0;  // a clock that does not depend on the machine
};

}  // namespace pooltree
