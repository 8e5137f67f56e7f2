// The shortlists that are kept with states. A node knows its own by a number, which takes half the
// room of an address.
#pragma once

#include "search/shortlist.hpp"

namespace pooltree {

class KeptLists {
 public:
  // Returns the number of a new, empty list. That is never 0, unless all numbers are taken.
  std::uint32_t add() {
    std::lock_guard guard(lock_);
    if (count_ == UINT32_MAX) return 0;
    const std::uint32_t number = count_ + 1;
    if (std::has_single_bit(number)) {
      shelves_[std::countr_zero(number)] = std::make_unique<Shortlist[]>(number);
      bytes_ += sizeof(Shortlist) * number;
    }
    return count_ = number;
  }

  Shortlist& operator[](std::uint32_t number) const {
    return shelves_[std::bit_width(number) - 1][number - std::bit_floor(number)];
  }

  // Lets `extend` add to a list, and counts the memory that this takes.
  template <class Extend>
  void grow(Shortlist& list, Extend extend) {
    const std::size_t before = bytes_of(list);
    extend();
    list.candidates.shrink_to_fit();  // the lists would take more memory than the table
    bytes_ += bytes_of(list) - before;
  }

  std::size_t bytes() const { return bytes_; }

  // No thread may be at work, and no node may keep its number.
  void clear() {
    shelves_ = {};
    count_ = 0;
    bytes_ = 0;
  }

  static std::size_t bytes_of(const Shortlist& list) {
    const std::size_t bytes = list.candidates.capacity() * sizeof(Candidate);
    return bytes ? bytes + kHeapOverhead : 0;
  }

 private:
  std::array<std::unique_ptr<Shortlist[]>, 32> shelves_;  // each twice as long, so no list moves
  alignas(64) SpinLock lock_;
  std::uint32_t count_ = 0;
  std::atomic<std::size_t> bytes_{0};
};

}  // namespace pooltree
