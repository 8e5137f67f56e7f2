// What is known after some tests, and how one more result changes it.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace pooltree {

using Mask = std::uint16_t;  // bit i stands for sample i

constexpr int kMaxSamples = 16;
constexpr int kMaxClauses = 160;  // a state with this many is bounded, but never opened
constexpr int kUnlimited = 255;

inline int size_of(Mask mask) { return std::popcount(mask); }
inline int first_of(Mask mask) { return std::countr_zero(mask); }

template <class Visit>
void for_each_sample(Mask mask, Visit visit) {
  for (; mask; mask &= mask - 1) visit(first_of(mask));
}

// Each rule only saves time: every combination must give the same optimum.
struct Rules {
  bool huffman = true;
  bool entropy = true;
  bool minimal = true;
  bool depth = true;
  bool budget = true;
  bool drop_decided = true;
  bool rename_ties = true;
  bool orbits = true;
  bool dive = true;
  bool vectors = true;
};

#if defined(__x86_64__)
template <class Task>
[[gnu::target("avx2"), gnu::flatten]] auto with_avx2(Task task) {
  return task();
}
#endif

// Runs a task, with all that it calls compiled for wide vectors if this processor has them.
template <class Task>
auto vectorised([[maybe_unused]] const Rules& rules, Task task) {
#if defined(__x86_64__)
  if (rules.vectors && __builtin_cpu_supports("avx2")) return with_avx2(task);
#endif
  return task();
}

struct Problem {
  std::vector<double> odds;  // p / (1 - p), rising
  std::vector<int> kinds;    // the first sample with exactly the same prior
  int max_pool = kMaxSamples;
  int spare_tests = kUnlimited;
  int pooled_uses = kUnlimited;
  bool confirm_positives = false;
  Rules rules;

  int samples() const { return static_cast<int>(odds.size()); }
};

// Were all undecided samples positive, each would need a test of its own. So one test and one
// use are set aside for each, and the limits count only what is left for pools of two or more.
struct State {
  Mask alive = 0;  // the undecided samples
  Mask found = 0;  // the samples known to be positive
  std::uint8_t spare_tests = kUnlimited;
  std::array<std::uint8_t, kMaxSamples> pooled_uses{};
  int size = 0;
  std::array<Mask, kMaxClauses> clauses;  // each holds a positive; minimal, and sorted

  const Mask* begin() const { return clauses.data(); }
  const Mask* end() const { return clauses.data() + size; }
  void sort() { std::sort(clauses.begin(), clauses.begin() + size); }
};

inline State initial_state(const Problem& problem) {
  State state;
  state.alive = static_cast<Mask>((1 << problem.samples()) - 1);
  state.spare_tests = problem.spare_tests;
  for_each_sample(state.alive, [&](int i) { state.pooled_uses[i] = problem.pooled_uses; });
  return state;
}

// The samples that the limits still allow in a pool of two or more.
inline Mask poolable(const State& state) {
  Mask mask = 0;
  if (state.spare_tests > 0)
    for_each_sample(state.alive, [&](int i) { mask |= (state.pooled_uses[i] > 0) << i; });
  return mask;
}

inline void charge(const Problem& problem, const State& before, Mask pool, State& after) {
  const Mask decided = before.alive & ~after.alive;
  const int owed = problem.confirm_positives ? size_of(after.found & ~before.found & ~pool) : 0;
  after.spare_tests = before.spare_tests;
  if (before.spare_tests != kUnlimited)
    after.spare_tests = after.alive ? before.spare_tests + size_of(decided) - owed - 1 : 0;
  after.pooled_uses = before.pooled_uses;
  if (problem.pooled_uses == kUnlimited) return;
  for_each_sample(pool, [&](int i) { --after.pooled_uses[i]; });
  for_each_sample(decided, [&](int i) { after.pooled_uses[i] = 0; });
}

inline State after_negative(const Problem& problem, const State& state, Mask pool) {
  State next;
  Mask inferred = 0;
  for (Mask clause : state)
    if (Mask rest = clause & ~pool; !(rest & (rest - 1))) inferred |= rest;
  std::array<Mask, kMaxClauses> shrunk;
  int count = 0;
  for (Mask clause : state)
    if (!(clause & inferred)) shrunk[count++] = clause & ~pool;
  std::sort(shrunk.begin(), shrunk.begin() + count);  // a subset sorts before its supersets
  for (int i = 0; i < count; ++i)
    if (std::none_of(next.begin(), next.end(), [&](Mask kept) { return !(kept & ~shrunk[i]); }))
      next.clauses[next.size++] = shrunk[i];
  next.alive = state.alive & ~pool & ~inferred;
  next.found = state.found | inferred;
  charge(problem, state, pool, next);
  return next;
}

inline State after_positive(const Problem& problem, const State& state, Mask pool) {
  State next;
  const Mask found = size_of(pool) == 1 ? pool : 0;
  for (Mask clause : state)
    if (pool & ~clause) next.clauses[next.size++] = clause;
  if (!found) {
    int at = next.size++;
    for (; at > 0 && next.clauses[at - 1] > pool; --at) next.clauses[at] = next.clauses[at - 1];
    next.clauses[at] = pool;
  }
  next.alive = state.alive & ~found;
  next.found = state.found | found;
  charge(problem, state, pool, next);
  return next;
}

}  // namespace pooltree
