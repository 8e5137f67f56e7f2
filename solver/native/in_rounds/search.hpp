// One search in rounds from start to finish. It runs in the background, so the caller stays free
// to show progress and to stop it.
#pragma once

#include <chrono>
#include <future>

#include "in_rounds/prover.hpp"

namespace pooltree::in_rounds {

class Search {
 public:
  // No tree is below `least_cost`, so the search ends at one that reaches it.
  Search(Instance instance, double least_cost, std::size_t memory_limit, std::uint64_t work_limit)
      : instance_(validated(std::move(instance))),
        meter_{work_limit, memory_limit},
        prover_(instance_, meter_) {
    running_ = std::async(std::launch::async, [this, least_cost] {
      try {
        run(least_cost);
      } catch (const std::bad_alloc&) {
        // The trees of the passes so far still stand.
      }
    });
  }

  ~Search() { stop(); }

  bool wait(double seconds) const {
    return running_.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::ready;
  }

  void stop() {
    meter_.is_stopping = true;
    running_.wait();
  }

  double lower() const { return lower_; }
  double upper() const { return upper_; }
  bool is_finished() const { return is_finished_; }

  bool is_out_of_work() {
    stop();
    return meter_.is_out_of_work();
  }

  std::size_t states() {
    stop();
    return prover_.states().size();
  }

  // The pools of each round of the best tree. A round comes before those that follow it, and the
  // classes of a round are in the order of their results, with negatives first.
  std::vector<Pools> rounds() {
    stop();
    std::vector<Pools> rounds;
    if (upper_ < kInfinity) list_rounds(root(), rounds);
    return rounds;
  }

 private:
  static Instance validated(Instance instance) {
    instance.validate();
    return instance;
  }

  Child root() {
    Counts counts{std::uint8_t(instance_.rounds), std::uint8_t(instance_.tests), {}};
    counts.uses.fill(std::uint8_t(instance_.uses));
    return prover_.enter(prover_.states().root(), counts, instance_.confirmed);
  }

  // Narrow passes find good trees soon, which also gives the last pass a tight goal.
  void run(double least_cost) {
    const double good_enough = least_cost * (1 + kReached);
    for (const std::size_t breadth : kBreadths) {
      if (!instance_.rules.beam && breadth != kAnyBreadth) continue;
      prover_.begin_pass(breadth);
      const Child child = root();
      if (!child.node) {
        lower_ = kInfinity;
        break;
      }
      lower_ = std::max(least_cost, child.price + child.node->lower);
      child.node->lower = std::max(child.node->lower, good_enough - child.price);
      prover_.raise(*child.state, *child.node, kInfinity);
      upper_ = child.price + child.node->upper;
      if (upper_ <= good_enough) break;
      if (meter_.must_stop()) return;
      if (prover_.is_complete()) {
        lower_ = upper_.load();
        break;
      }
    }
    is_finished_ = true;
  }

  void list_rounds(const Child& child, std::vector<Pools>& rounds) {
    Pools pools = child.node->round;
    Counts counts = child.node->counts;
    Mask alone = child.state->found;
    for (Mask pool : pools) {
      counts.spend(pool);
      alone |= std::has_single_bit(pool) ? pool : 0;
    }
    for_each_sample(child.owed, [&](int i) { pools.push_back(1u << i); });
    rounds.push_back(pools);
    if (pools.empty()) return;  // a leaf
    counts.end_round();
    States& states = prover_.states();
    const std::function<void(State&, std::size_t)> split = [&](State& state, std::size_t k) {
      if (k == pools.size()) return list_rounds(prover_.enter(state, counts, alone), rounds);
      if (!states.splits(state, pools[k])) return split(state, k + 1);
      for (const bool is_positive : {false, true})
        split(states.after(state, pools[k], is_positive), k + 1);
    };
    split(*child.state, 0);
  }

  static constexpr std::size_t kBreadths[] = {1, 2, 4, 16, kAnyBreadth};
  static constexpr double kReached = 1e-10;  // of the cost: a tenth of what counts as optimal

  const Instance instance_;
  Meter meter_;
  Prover prover_;
  std::atomic<double> lower_{0}, upper_{kInfinity};
  std::atomic<bool> is_finished_{false};
  std::future<void> running_;
};

}  // namespace pooltree::in_rounds
