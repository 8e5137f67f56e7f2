// Runs a task with wide vectors where the processor has them. The result is the same bits.
#pragma once

namespace pooltree {

#if defined(__x86_64__)
template <class Task>
[[gnu::target("avx2,popcnt"), gnu::flatten]] auto with_avx2(Task task) {
  return task();
}
#endif

// All that the task calls is compiled twice, and the choice is made when it runs.
template <class Task>
auto vectorised(Task task, [[maybe_unused]] bool is_wanted = true) {
#if defined(__x86_64__)
  if (is_wanted && __builtin_cpu_supports("avx2")) return with_avx2(task);
#endif
  return task();
}

}  // namespace pooltree
