// One search from start to finish. It runs in the background, so the caller stays free to
// show progress and to stop it.
#pragma once

#include <chrono>
#include <future>
#include <optional>

#include "dive.hpp"
#include "proof.hpp"
#include "tree.hpp"

namespace pooltree {

class Search {
 public:
  Search(Problem problem, int threads, std::size_t memory_limit)
      : shared_{std::move(problem), memory_limit}, expander_(shared_), root_(find_root()) {
    running_ = std::async(std::launch::async, [this, threads] { run(threads); });
  }

  ~Search() { stop(); }

  bool wait(double seconds) const {
    return running_.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::ready;
  }

  void stop() {
    shared_.stopping = true;
    running_.wait();
  }

  double lower() const { return root_.lower / root_.mass; }
  double upper() const { return root_.upper / root_.mass; }
  std::size_t bytes() const { return shared_.table.bytes() + shared_.cubes.bytes(); }
  bool is_full() const { return out_of_memory_ || shared_.is_full(); }
  bool is_finished() const { return optimal_.has_value(); }

  std::uint64_t opened() {
    stop();
    std::uint64_t total = expander_.opened();
    for (const auto& helper : helpers_) total += helper ? helper->opened() : 0;
    return total;
  }

  FlatTree tree() {
    stop();
    return optimal_ ? *optimal_ : TreeReader(shared_, expander_).best_so_far();
  }

  double floor() const { return root_.floor / root_.mass; }

  std::optional<Proof> proof(double bound, std::uint64_t allowance) {
    stop();
    return ProofWriter(shared_, expander_).write(root_, bound * root_.mass, allowance);
  }

 private:
  static constexpr std::uint64_t kWorthThreads = 1 << 19;  // work; about a millisecond
  static constexpr std::uint64_t kWorthDiving = 1 << 19;
  static constexpr std::uint64_t kFirstDive = 1ULL << 32;

  Node& find_root() {
    State state = initial_state(shared_.problem);
    expander_.normalise(state);
    return expander_.node_of(state);
  }

  template <class Task>
  void guarded(Task task) {
    try {
      task();
    } catch (const std::bad_alloc&) {
      out_of_memory_ = shared_.stopping = true;
    }
  }

  void run(int threads) {
    guarded([&] {
      for (int i = 1; i < threads; ++i) helpers_.emplace_back();
      close_gap();
      if (shared_.stopping) return;
      FlatTree tree;
      together([&](Expander& expander) {  // all read the same tree, and share its proofs
        FlatTree own = TreeReader(shared_, expander).first_optimal(root_.mass);
        if (&expander == &expander_) tree = std::move(own);
      });
      if (!shared_.stopping) optimal_ = std::move(tree);
    });
  }

  // Runs a task on every thread, and returns the work that this thread put in.
  template <class Task>
  std::uint64_t together(Task task) {
    const std::uint64_t before = expander_.work();
    std::vector<std::future<void>> others;
    if (before > kWorthThreads)
      for (auto& helper : helpers_) {
        if (!helper) helper = std::make_unique<Expander>(shared_);
        others.push_back(std::async(std::launch::async, [&] { guarded([&] { task(*helper); }); }));
      }
    task(expander_);
    return expander_.work() - before;
  }

  // Raises the lower bound step by step, each step about as much work as all before it, and
  // spends a share of the work on better trees.
  void close_gap() {
    const Rules& rules = shared_.problem.rules;
    const double grain = kGrain * root_.mass;
    double step = rules.budget ? 1e-4 * root_.mass : kInfinity, zeal = 1;
    std::uint64_t proving = 0, diving = 0;
    const bool is_large = shared_.problem.samples() > 11;
    while (!shared_.stopping && !Prover::is_solved(root_, grain)) {
      if (rules.dive && (is_large || proving > kWorthDiving) && diving * 4 <= proving &&
          zeal < 1e12) {
        std::atomic<bool> is_complete{false};
        diving += together([&](Expander& expander) {
          Diver diver(shared_, expander, is_large && !diving ? kFirstDive : proving / 4);
          diver.dive(root_, 1 / root_.mass, zeal);
          if (!diver.is_tired()) is_complete = true;
        });
        if (is_complete) zeal *= 4;
        continue;
      }
      const double budget = root_.lower + step;
      const auto work =
          together([&](Expander& e) { Prover(shared_, e).raise(root_, budget, grain); });
      if (budget >= root_.upper) break;
      step *= work < proving / 2 || work < kWorthThreads ? 1.6 : work > 2 * proving ? 0.6 : 1;
      proving += work;
    }
  }

  Shared shared_;
  Expander expander_;
  Node& root_;
  std::vector<std::unique_ptr<Expander>> helpers_;
  std::optional<FlatTree> optimal_;
  std::atomic<bool> out_of_memory_{false};
  std::future<void> running_;
};

}  // namespace pooltree
