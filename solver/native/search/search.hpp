// One search from start to finish. It runs in the background, so the caller stays free to
// show progress and to stop it.
#pragma once

#include <chrono>
#include <future>
#include <optional>

#include "search/dive.hpp"
#include "search/forgetting.hpp"
#include "search/options.hpp"
#include "search/proof.hpp"
#include "search/schedule.hpp"
#include "search/tree.hpp"

namespace pooltree {

class Search {
 public:
  Search(Instance instance, int threads, std::size_t memory_limit,
         std::uint64_t work_limit = kAnyWork)
      : shared_{validated(std::move(instance)), memory_limit, work_limit},
        expander_(shared_),
        root_(find_root()) {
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

  // Each is a first pool, with a lower bound on the best tree that starts with it, and a tree's
  // cost.
  using Rating = std::tuple<Mask, double, double>;
  std::vector<Rating> ratings() {
    stop();
    State state = initial_state(shared_.instance);
    const Renaming names = expander_.normalise(state);
    std::vector<Rating> ratings;
    for (const Option& option : first_options_) {
      Mask pool = 0;
      for_each_sample(shared_.instance.all(),
                      [&](int i) { pool |= (option.pool >> names[i] & 1) << i; });
      ratings.emplace_back(pool, option.lower() / root_.mass, option.upper() / root_.mass);
    }
    return ratings;
  }

  double floor() const { return root_.floor / root_.mass; }
  double lower() const { return root_.lower / root_.mass; }
  double upper() const { return root_.upper / root_.mass; }
  bool is_out_of_work() const { return expander_.work() > shared_.work_limit; }
  bool is_out_of_memory() const { return is_out_of_memory_; }
  std::uint64_t times_full() const { return shared_.times_full; }
  bool is_finished() const { return optimal_.has_value(); }

  std::uint64_t opened() {
    stop();
    return total(&Expander::opened);
  }

  // It is empty if no tree was found, or none exists.
  FlatTree tree() {
    stop();
    if (root_.upper == kInfinity) return {};
    return optimal_ ? *optimal_ : TreeReader(shared_, expander_).best_so_far();
  }

  std::optional<Proof> proof(double bound, std::uint64_t allowance) {
    stop();
    if (bound <= floor()) return Proof{};
    shared_.stopping = false;
    const std::uint64_t work_limit = std::exchange(shared_.work_limit, kAnyWork);
    const std::uint64_t recall =
        std::min(kLeastRecall + kRecallPerSearch * work_of_search_,
                 kRecallPerCheck * std::min(allowance, kAnyWork / kRecallPerCheck));
    ProofWriter writer(shared_, expander_, [this] { return make_room(); });
    auto proof = writer.write(root_, bound * root_.mass, allowance, recall);
    shared_.work_limit = work_limit;
    return proof;
  }

  // It does only a little work at a time, so that the caller stays free to give up.
  std::optional<PoolCosts> options(const Path& path, double slack, double ceiling) {
    stop();
    shared_.stopping = false;
    if (!make_room()) return std::nullopt;
    expander_.allow(kWorkOfQuestion);
    return costs_of_pools(shared_, expander_, path, slack, ceiling, root_.mass, settled_);
  }

 private:
  Node& find_root() {
    State state = initial_state(shared_.instance);
    expander_.normalise(state);
    return expander_.node_of(state);
  }

  std::vector<Expander*> expanders() {
    std::vector<Expander*> all{&expander_};
    for (const auto& helper : helpers_)
      if (helper) all.push_back(helper.get());
    return all;
  }

  std::uint64_t total(std::uint64_t (Expander::*count)() const) {
    std::uint64_t sum = 0;
    for (const Expander* expander : expanders()) sum += (expander->*count)();
    return sum;
  }

  // Forgets states if the table is full, and returns whether there is room to go on. No thread may
  // be at work, and nobody may hold a node but the root and those of the first options.
  bool make_room() {
    if (!shared_.needs_room && !shared_.is_full()) return true;
    const bool was_paused = shared_.needs_room.exchange(false);
    shared_.table.free_outgrown_slots();
    if (!shared_.is_full()) return true;
    Forgetter(shared_, expanders()).forget(root_, first_options_);
    ++shared_.times_full;
    const std::uint64_t opened = total(&Expander::opened);
    const bool is_stuck = was_paused && opened - opened_when_full_ < kLeastOpened;
    opened_when_full_ = opened;
    is_out_of_memory_ = is_stuck || shared_.bytes() > kTooFull * shared_.room();
    if (is_out_of_memory_) shared_.stopping = true;
    return !is_out_of_memory_;
  }

  template <class Task>
  void guarded(Task task) {
    try {
      task();
    } catch (const std::bad_alloc&) {
      is_out_of_memory_ = true;
      shared_.stopping = true;
    }
  }

  void run(int threads) {
    guarded([&] {
      for (int i = 1; i < threads; ++i) helpers_.emplace_back();
      close_gap();
      if (!shared_.stopping) read_optimal_tree();
      if (!shared_.stopping && shared_.instance.rates_first_pools) rate_first_pools();
    });
    work_of_search_ = total(&Expander::work);
  }

  void close_gap() {
    Schedule schedule(shared_.instance, root_.mass);
    const double epsilon = kEpsilon * root_.mass;
    while (!shared_.stopping && !Prover::is_solved(root_, epsilon)) {
      if (schedule.is_dive_due()) {
        schedule.after_dive(take_turn(schedule.dive_allowance(), [&](Expander& expander) {
          Diver(expander).dive(root_, 1 / root_.mass, schedule.breadth());
        }));
        continue;
      }
      const double budget = root_.lower + schedule.step();
      const double stride = schedule.stride(lower() - floor());
      const Turn turn = take_turn(schedule.proof_allowance(), [&](Expander& expander) {
        Prover(expander, stride).raise(root_, budget, epsilon);
      });
      if (turn.is_complete && budget >= root_.upper) return;
      schedule.after_proof(turn);
    }
  }

  // All threads read the same tree, and so share the small proofs that break its ties.
  void read_optimal_tree() {
    FlatTree tree;
    Choices choices;
    take_turn(kAnyWork, [&](Expander& expander) {
      if (root_.upper == kInfinity) return;
      FlatTree own = TreeReader(shared_, expander).first_optimal(root_.mass, choices);
      if (&expander == &expander_) tree = std::move(own);
    });
    if (!shared_.stopping) optimal_ = std::move(tree);
  }

  // The goal rises by steps, so the best pools are solved first. Poor ones are the hardest to
  // solve, and keep just a bound if that takes more than half the work of the proof.
  void rate_first_pools() {
    if (!root_.alive() || root_.upper == kInfinity || !make_room()) return;
    const std::uint64_t allowance = kLeastRating + expander_.work() / 2;
    expander_.allow(kAnyWork);
    first_options_ = expander_.expand_best(root_, kInfinity, kMostRated).options;
    const double epsilon = kEpsilon * root_.mass;
    take_turn(allowance, [&](Expander& expander) {
      Prover prover(expander, kStrideOfReading);
      for (double step = kFirstRatingStep; step < kMostGap; step *= kRatingGrowth)
        for (const Option& option : first_options_)
          if (!expander.must_pause()) prover.raise(option, root_.upper * (1 + step), epsilon);
    });
  }

  // Runs a task on every thread, until it is done or each has put in the allowance of work. If the
  // table fills up, the task starts again after forgetting, and soon is back where it was.
  template <class Task>
  Turn take_turn(std::uint64_t allowance, Task task) {
    Turn turn{0, false};
    while (make_room()) {
      const Turn part = run_until_pause(allowance - turn.work, task);
      shared_.table.free_outgrown_slots();
      turn = {turn.work + part.work, part.is_complete};
      if (!shared_.needs_room || shared_.stopping || turn.work >= allowance) break;
    }
    return turn;
  }

  template <class Task>
  Turn run_until_pause(std::uint64_t allowance, Task& task) {
    const std::uint64_t before = expander_.work();
    std::atomic<bool> is_complete{false};
    const auto work = [&](Expander& expander) {
      expander.allow(allowance);
      guarded([&] { task(expander); });
      if (!expander.must_pause()) is_complete = true;
    };
    std::vector<std::future<void>> others;
    if (before > kWarmUp)
      for (auto& helper : helpers_) {
        if (!helper) helper = std::make_unique<Expander>(shared_);
        others.push_back(std::async(std::launch::async, work, std::ref(*helper)));
      }
    work(expander_);
    others.clear();  // waits for them
    return {expander_.work() - before, is_complete};
  }

  Shared shared_;
  Expander expander_;
  Node& root_;
  std::vector<std::unique_ptr<Expander>> helpers_;
  std::optional<FlatTree> optimal_;
  std::vector<Option> first_options_;
  SettledPools settled_;
  std::atomic<bool> is_out_of_memory_{false};
  std::uint64_t opened_when_full_ = 0, work_of_search_ = 0;
  std::future<void> running_;
};

}  // namespace pooltree
