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

  double floor() const { return root_.floor / root_.mass; }
  double lower() const { return root_.lower / root_.mass; }
  double upper() const { return root_.upper / root_.mass; }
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

  std::optional<Proof> proof(double bound, std::uint64_t allowance) {
    stop();
    return ProofWriter(shared_, expander_).write(root_, bound * root_.mass, allowance);
  }

 private:
  static constexpr std::uint64_t kWarmUp = 1 << 19;  // work before threads and dives pay; a few ms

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
      shared_.stopping = true;
    }
  }

  void run(int threads) {
    guarded([&] {
      for (int i = 1; i < threads; ++i) helpers_.emplace_back();
      close_gap();
      if (shared_.stopping) return;
      FlatTree tree;
      together(kAnyWork, [&](Expander& expander) {  // all read the same tree, and share its proofs
        FlatTree own = TreeReader(shared_, expander).first_optimal(root_.mass);
        if (&expander == &expander_) tree = std::move(own);
      });
      if (!shared_.stopping) optimal_ = std::move(tree);
    });
  }

  struct Shift {
    std::uint64_t work;  // of this thread
    bool is_complete;
  };

  // Runs a task on every thread, until it is done or each has put in the allowance of work.
  template <class Task>
  Shift together(std::uint64_t allowance, Task task) {
    const std::uint64_t before = expander_.work();
    std::atomic<bool> is_complete{false};
    const auto shift = [&](Expander& expander) {
      expander.allow(allowance);
      guarded([&] { task(expander); });
      if (!expander.must_pause()) is_complete = true;
    };
    std::vector<std::future<void>> others;
    if (before > kWarmUp)
      for (auto& helper : helpers_) {
        if (!helper) helper = std::make_unique<Expander>(shared_);
        others.push_back(std::async(std::launch::async, shift, std::ref(*helper)));
      }
    shift(expander_);
    others.clear();  // waits for them
    return {expander_.work() - before, is_complete};
  }

  // Takes turns at raising the lower bound and at looking for better trees. A turn is cut short
  // when it grows long, as a step past the optimum with a poor tree in hand can take for ever.
  // Beyond the reach of proof the trees come first, and get more.
  void close_gap() {
    const Rules& rules = shared_.problem.rules;
    const bool is_large = shared_.problem.samples() > 12;
    const std::uint64_t least_turn = 1 << (is_large ? 28 : 22);
    const double grain = kGrain * root_.mass;
    double step = rules.budget ? 1e-4 * root_.mass : kInfinity, zeal = 1;
    std::uint64_t proving = 0, diving = 0;
    while (!shared_.stopping && !Prover::is_solved(root_, grain)) {
      const std::uint64_t turn = least_turn + proving * 3 / 10;
      const bool is_due = is_large ? diving <= proving : proving > kWarmUp && 6 * diving <= proving;
      if (rules.dive && is_due && zeal < 1e12) {
        const auto [work, is_complete] = together(is_large ? turn : proving / 6, [&](Expander& e) {
          Diver(e).dive(root_, 1 / root_.mass, zeal);
        });
        diving += work;
        zeal *= is_complete ? 4 : 1;
        continue;
      }
      const double budget = root_.lower + step;
      const auto [work, is_complete] =
          together(turn, [&](Expander& e) { Prover(shared_, e).raise(root_, budget, grain); });
      if (is_complete && budget >= root_.upper) break;
      if (!is_complete)
        step *= 0.8;
      else if (work < turn / 2)
        step *= 1.6;
      proving += work;
    }
  }

  Shared shared_;
  Expander expander_;
  Node& root_;
  std::vector<std::unique_ptr<Expander>> helpers_;
  std::optional<FlatTree> optimal_;
  std::future<void> running_;
};

}  // namespace pooltree
