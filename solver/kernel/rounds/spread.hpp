// Regular designs to start from: pools of equal size that share as few samples as they can.
//
// With two pools to a sample, this spreads the samples evenly over the pairs of pools, as HYPER
// does. With three, it packs triples so that two samples share at most one pool, as Kirkman's
// systems and transversal designs do, but for any number of pools.
#pragma once

#include <stdexcept>

#include "bits.hpp"

namespace pooltree::rounds {

// Sample i goes into `degrees[i]` of the pools, which get about equal sums of `risks`.
inline Pools spread(const std::vector<int>& degrees, const std::vector<double>& risks, int count,
                    std::uint64_t seed) {
  constexpr int kSwapsPerPlace = 150;
  constexpr double kEvenness = 100;  // sums that differ by a tenth weigh as much as a shared sample
  if (risks.size() != degrees.size() || count < 1) throw std::invalid_argument("nothing to spread");
  std::vector<double> sums(count);
  Pools pools_of(degrees.size());
  std::vector<int> shared(count * count), samples;
  const auto share = [&](int sample, int pool,
                         int amount) {  // gives the rise in the sum of squares
    int rise = 0;
    for (int other : pools_of[sample])
      if (other != pool) {
        rise += amount * (2 * shared[pool * count + other] + amount);
        shared[other * count + pool] = shared[pool * count + other] += amount;
      }
    return rise;
  };
  for (std::size_t i = 0, next = 0; i < degrees.size(); ++i) {
    if (degrees[i] < 0 || degrees[i] > count) throw std::invalid_argument("too few pools");
    for (int k = 0; k < degrees[i]; ++k) {
      pools_of[i].push_back(next++ % count);
      share(i, pools_of[i].back(), 1);
      sums[pools_of[i].back()] += risks[i];
      samples.push_back(i);
    }
  }

  // Two samples trade pools, which keeps every size and degree, unless more is then shared.
  Random random(seed);
  const auto move = [&](int sample, int& pool, int to) {
    const int rise = share(sample, pool, -1);
    return rise + share(sample, pool = to, 1);
  };
  for (std::size_t turn = 0; turn < kSwapsPerPlace * samples.size(); ++turn) {
    const int a = samples[random.below(samples.size())], b = samples[random.below(samples.size())];
    int &mine = pools_of[a][random.below(degrees[a])],
        &yours = pools_of[b][random.below(degrees[b])];
    const int from = mine, to = yours;
    if (std::count(pools_of[a].begin(), pools_of[a].end(), to) ||
        std::count(pools_of[b].begin(), pools_of[b].end(), from))
      continue;
    const int rise = move(a, mine, to);
    const double shift = risks[a] - risks[b];
    if (rise + move(b, yours, from) + 2 * kEvenness * shift * (shift + sums[to] - sums[from]) > 0)
      move(b, yours, to), move(a, mine, from);
    else
      sums[from] -= shift, sums[to] += shift;
  }
  Pools pools = holders(pools_of, count);
  std::erase_if(pools, [](const Pool& pool) { return pool.empty(); });
  return pools;
}

}  // namespace pooltree::rounds
