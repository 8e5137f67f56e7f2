// Sums over the outcomes that leave a pool clear, for all pools at once.
#pragma once

#include "errors/instance.hpp"

namespace pooltree::errors {

// Replaces each value by the sum over the subsets of its index. The outcomes that leave a pool
// clear are the subsets of the pool's complement.
inline void sum_over_subsets(std::vector<double>& values) {
  for (std::size_t bit = 1; bit < values.size(); bit *= 2)
    for (std::size_t block = 0; block < values.size(); block += 2 * bit)
      for (std::size_t i = block; i < block + bit; ++i) values[i + bit] += values[i];
}

// Spreads a mask over the other samples to one over all, in which `sample` is not set.
inline Mask with_gap_at(Mask others, int sample) {
  const Mask below = (Mask{1} << sample) - 1;
  return (others & below) | (others & ~below) << 1;
}

}  // namespace pooltree::errors
