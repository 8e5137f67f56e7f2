// The branch and bound over rounds.
//
// A round is a set of pools. Its results split a state into *classes*, and it costs the state's
// mass times its prices, plus the least cost of each class with one round fewer. A round is grown
// pool by pool. Whatever pools are added, each class must still be told apart by tests of this
// round or later ones, so its floor bounds every round that holds the pools chosen so far.
#pragma once

#include "in_rounds/designs.hpp"

namespace pooltree::in_rounds {

constexpr double kEpsilon = 1e-13;  // a tree must win by this share of its cost
constexpr std::size_t kAnyBreadth = ~std::size_t{0};

// Where one class of a round leads.
struct Child {
  State* state;
  Node* node;  // none if the limits leave no room for its confirmations
  Mask owed;   // the positives that the next round has to confirm
  double price;
};

class Prover {
 public:
  Prover(const Instance& instance, Meter& meter)
      : instance_(instance), meter_(meter), states_(instance, meter), designer_(instance, meter) {}

  States& states() { return states_; }

  // A pass tries only the `breadth` best choices wherever it branches. Its trees are real, but
  // its lower bounds are forgotten by the next pass.
  void begin_pass(std::size_t breadth) {
    ++pass_;
    breadth_ = breadth;
    is_complete_ = true;
  }

  // Whether the pass has left nothing out so far, so that its lower bounds are true.
  bool is_complete() const { return is_complete_; }

  // `alone` are the positives that need no confirmation, or have had it.
  Child enter(State& state, Counts counts, Mask alone) {
    const Mask owed = instance_.confirm_positives ? state.found & ~alone : 0;
    const double price = instance_.price_alone(owed);
    if (owed && (!counts.rounds || price == kInfinity || !counts.spend_alone(owed)))
      return {&state, nullptr, owed, kInfinity};
    const Mask usable = instance_.pads ? ~state.found : state.undecided;
    for (int i = 0; i < kMaxSamples; ++i) counts.uses[i] = usable >> i & 1 ? counts.uses[i] : 0;
    Node& node = states_.node(state, counts);
    if (node.pass != pass_) refresh(state, node);
    return {&state, &node, owed, price * state.mass};
  }

  // Solves the node, or else raises its lower bound to the budget.
  void raise(State& state, Node& node, double budget) {
    if (instance_.rules.neighbours) learn_from_neighbours(state, node);
    if (node.is_solved() || node.lower >= budget) return;
    Attempt attempt{state, node, budget};
    if (can_design(attempt)) {
      const auto offer = [&](const Pools& design) { return try_design(attempt, design); };
      is_complete_ &= designer_.search(states_, state, node.counts, goal(attempt), breadth_, offer);
    } else {
      grow(attempt, {{}, {&state}, 0, node.counts, state.found}, useful_pools(state));
    }
    if (!meter_.must_stop()) node.lower = std::min(budget, node.upper);
  }

 private:
  struct Attempt {
    State& state;
    Node& node;
    double budget;
  };

  // A round, as far as it has been chosen.
  struct Round {
    Pools pools;
    std::vector<State*> classes;
    double price;
    Counts counts;
    Mask alone;
  };

  // The second term lets a state of no weight take the first tree that it finds.
  double goal(const Attempt& attempt) const {
    if (attempt.node.is_solved()) return -kInfinity;
    const double share = attempt.state.outcomes / double(instance_.weights.size());
    return std::min(attempt.budget, attempt.node.upper * (1 - kEpsilon) - kEpsilon * share);
  }

  bool has_plain_last_round() const {
    return instance_.rules.designs && instance_.has_clauses && !instance_.pads;
  }

  bool can_design(const Attempt& attempt) const {
    return has_plain_last_round() && attempt.node.counts.rounds == 2 &&
           goal(attempt) <= (Designer::kMaxPools + 1) * attempt.state.mass;
  }

  // Starts a node afresh for this pass, with the tree of single tests if that keeps to the limits.
  void refresh(State& state, Node& node) const {
    node.pass = pass_;
    node.lower = state.floor;
    Counts counts = node.counts;
    const double singles = instance_.price_alone(state.undecided);
    const bool has_singles =
        singles < kInfinity && (counts.rounds || !singles) && counts.spend_alone(state.undecided);
    if (has_singles && node.upper == kInfinity) {
      node.upper = singles * state.mass;
      for_each_sample(state.undecided, [&](int i) { node.round.push_back(1u << i); });
    }
    // With clauses, each undecided sample needs a test of its own if all of them are positive.
    const bool has_no_choice = has_plain_last_round() && (counts.rounds == 1 || !has_singles);
    if (!state.undecided || !counts.rounds || has_no_choice) node.lower = node.upper;
  }

  // More rounds cannot cost more.
  void learn_from_neighbours(const State& state, Node& node) const {
    for (const Node* other = state.nodes; other; other = other->next) {
      Counts counts = other->counts;
      counts.rounds = node.counts.rounds;
      if (other->pass == pass_ && counts == node.counts && other->counts.rounds > counts.rounds)
        node.lower = std::max(node.lower, other->lower);
    }
  }

  // A pool must be able to have either result, and is padded only if it has to be.
  Pools useful_pools(const State& state) const {
    const Mask everyone = static_cast<Mask>(instance_.prices.size()) - 1;
    const Mask usable = instance_.pads ? everyone & ~state.found : state.undecided;
    Pools pools;
    for (Mask pool = usable; pool; pool = (pool - 1) & usable) {
      const Mask core = pool & state.undecided;
      const bool is_padded_needlessly = core != pool && instance_.prices[core] < kInfinity;
      if (instance_.prices[pool] < kInfinity && !is_padded_needlessly &&
          states_.splits(state, pool))
        pools.push_back(pool);
    }
    return pools;
  }

  // Makes `longer` the round with one more pool, and says whether that is allowed and of any use.
  bool add_pool(const Round& round, Mask pool, Round& longer) {
    longer.counts = round.counts;
    if (!longer.counts.spend(pool)) return false;
    longer.pools = round.pools;
    longer.pools.push_back(pool);
    longer.price = round.price + instance_.prices[pool];
    longer.alone = round.alone | (std::has_single_bit(pool) ? pool : 0);
    longer.classes.clear();
    for (State* state : round.classes) {
      if (!states_.splits(*state, pool)) {
        longer.classes.push_back(state);
        continue;
      }
      for (const bool is_positive : {false, true})
        longer.classes.push_back(&states_.after(*state, pool, is_positive));
    }
    const bool confirms = instance_.confirm_positives && longer.alone != round.alone;
    return longer.classes.size() > round.classes.size() || confirms;
  }

  // A lower bound on every round that holds these pools and `more` others, or any more than that.
  double floor_of(const Attempt& attempt, const Round& round, int more) const {
    double floor = round.price * attempt.state.mass;
    for (const State* state : round.classes) {
      const Mask owed = instance_.confirm_positives ? state->found & ~round.alone : 0;
      const double price = instance_.price_alone(owed);
      if (price == kInfinity) return price;
      floor += std::max(state->floor + price * state->mass, more * state->mass);
    }
    return floor;
  }

  // Tries each candidate as one more pool, the most promising first. One that fails here fails in
  // every larger round too, so only those after it in that order are handed on.
  void grow(Attempt& attempt, const Round& round, const Pools& candidates) {
    Round longer;
    std::vector<std::pair<double, Mask>> rated;
    for (Mask pool : candidates) {
      if (meter_.must_stop()) return;
      if (!add_pool(round, pool, longer)) continue;
      const double floor = floor_of(attempt, longer, 0);
      if (floor < goal(attempt)) rated.emplace_back(floor, pool);
    }
    std::sort(rated.begin(), rated.end());
    for (std::size_t k = 0; k < rated.size() && rated[k].first < goal(attempt); ++k) {
      if (meter_.must_stop()) return;
      if (k == breadth_) {
        is_complete_ = false;
        return;
      }
      add_pool(round, rated[k].second, longer);
      close(attempt, longer);
      if (floor_of(attempt, longer, 1) >= goal(attempt)) continue;
      Pools later;
      for (std::size_t j = k + 1; j < rated.size() && rated[j].first < goal(attempt); ++j)
        later.push_back(rated[j].second);
      grow(attempt, longer, later);
    }
  }

  // A design with a useless pool is no better than a smaller one, which was tried before it.
  double try_design(Attempt& attempt, const Pools& design) {
    Round round{{}, {&attempt.state}, 0, attempt.node.counts, attempt.state.found}, longer;
    for (Mask pool : design) {
      if (!states_.splits(attempt.state, pool) || !add_pool(round, pool, longer))
        return goal(attempt);
      std::swap(round, longer);
    }
    close(attempt, round);
    return goal(attempt);
  }

  // Ends the round with these pools, and keeps it if it beats the goal.
  void close(Attempt& attempt, const Round& round) {
    Counts counts = round.counts;
    counts.end_round();
    const double price = round.price * attempt.state.mass;
    double lower = price;
    std::vector<Child> children;
    for (State* state : round.classes) {
      const Child child = enter(*state, counts, round.alone);
      if (!child.node) return;
      lower += child.price + child.node->lower;
      children.push_back(child);
    }
    meter_.work += 8 * children.size();
    std::stable_sort(children.begin(), children.end(), [](const Child& a, const Child& b) {
      return a.state->floor > b.state->floor;
    });
    for (const Child& child : children) {
      if (lower >= goal(attempt) || meter_.must_stop()) break;
      const double others = lower - child.node->lower;
      raise(*child.state, *child.node, goal(attempt) - others);
      if (!child.node->is_solved()) break;
      lower = others + child.node->lower;
    }
    double upper = price;
    for (const Child& child : children) upper += child.price + child.node->upper;
    if (upper >= attempt.node.upper * (1 - kEpsilon)) return;
    attempt.node.upper = upper;
    attempt.node.round = round.pools;
  }

  const Instance& instance_;
  Meter& meter_;
  States states_;
  Designer designer_;
  int pass_ = 1;
  std::size_t breadth_ = kAnyBreadth;
  bool is_complete_ = true;
};

}  // namespace pooltree::in_rounds
