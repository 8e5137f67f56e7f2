// One search for tests that err, from start to finish. It runs in the background, so the caller
// stays free to show progress and to stop it.
#pragma once

#include <chrono>
#include <future>

#include "errors/greedy.hpp"
#include "errors/improver.hpp"
#include "errors/prover.hpp"
#include "errors/tree.hpp"

namespace pooltree::errors {

class Search {
 public:
  // With a greedy rule, it only builds that rule's tree.
  Search(Instance instance, std::optional<GreedyRule> rule, std::size_t memory_limit,
         std::uint64_t work_limit)
      : instance_(validated(std::move(instance))),
        graph_(instance_, memory_limit, work_limit),
        start_(initial_state(instance_)),
        root_(graph_.node_of(start_)) {
    graph_.report(root_);
    running_ = std::async(std::launch::async, [this, rule] { run(rule); });
  }

  ~Search() { stop(); }

  bool wait(double seconds) const {
    return running_.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::ready;
  }

  void stop() {
    graph_.stopping = true;
    running_.wait();
  }

  double lower() const { return graph_.lower; }
  double upper() const { return graph_.upper; }
  bool is_finished() const { return is_finished_; }

  bool is_out_of_work() {
    stop();
    return graph_.is_out_of_work();
  }

  std::size_t states() {
    stop();
    return graph_.states();
  }

  FlatTree tree(std::size_t most_tests) {
    stop();
    return TreeReader(graph_, most_tests).read(start_);
  }

 private:
  // These are shares of the cost.
  static constexpr double kProven = 1e-10;  // the gap at which the search ends
  static constexpr double kFirstTreeGrain = 1e3;
  static constexpr double kFinestGrain = 1e-25, kFinestGreedyGrain = 1e-13;
  static constexpr double kGain = 0.002;             // the share of the gap that counts as a gain
  static constexpr std::uint64_t kLeastTurn = 1000;  // of the prover, in work
  static constexpr double kMostReluctance = 8;
  static constexpr std::size_t kEnoughGreedyStates = 50'000;  // more than a tree has room for

  void run(std::optional<GreedyRule> rule) {
    try {
      if (rule)
        follow(*rule);
      else
        close_gap();
      is_finished_ = is_proven() || !graph_.must_stop();
    } catch (const std::bad_alloc&) {  // every bound in the graph is still true
    }
    graph_.report(root_);
  }

  bool is_proven() const { return root_.gap() <= kProven * root_.upper; }

  void follow(GreedyRule rule) {
    for (double grain = 1e-4; grain > kFinestGreedyGrain; grain /= 16)
      if (graph_.states() < kEnoughGreedyStates)
        Greedy(graph_, rule).visit(start_, root_, grain * root_.upper);
  }

  // The improver and the prover take turns at ever finer grains, and do about equal work. While
  // the improver gains next to nothing, its share falls.
  void close_gap() {
    // The first trees are very coarse, so that even a search that is stopped early has a whole one.
    double tree_grain = kFirstTreeGrain * root_.upper, proof_grain = root_.lower;
    double tree_work = 0, proof_work = 0, reluctance = 1;
    while (!is_proven() && !graph_.must_stop() && proof_grain > kFinestGrain * root_.upper) {
      const std::uint64_t before = graph_.work();
      if (instance_.rules.improve && reluctance * tree_work <= proof_work &&
          tree_grain > kFinestGrain * root_.upper) {
        const double cost = root_.upper;
        Improver(graph_).visit(start_, root_, tree_grain /= 2);
        tree_work += static_cast<double>(graph_.work() - before);
        const bool has_gained = cost - root_.upper > kGain * root_.gap();
        const bool is_greedy = tree_grain > root_.lower;  // no options compete yet
        reluctance = has_gained || is_greedy ? 1 : std::min(2 * reluctance, kMostReluctance);
      } else {
        Prover prover(graph_, kLeastTurn + before / 4);
        prover.visit(start_, root_, proof_grain);
        if (!prover.must_pause()) proof_grain /= 2;
        proof_work += static_cast<double>(graph_.work() - before);
      }
      graph_.report(root_);
    }
  }

  Instance instance_;
  Graph graph_;
  State start_;
  Node& root_;
  std::atomic<bool> is_finished_{false};
  std::future<void> running_;
};

}  // namespace pooltree::errors
