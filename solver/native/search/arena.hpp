// Memory for many small records, which lie one after another in a few large blocks.
//
// The table is read at random, so with ordinary pages nearly every lookup also misses the cache of
// page addresses. Large blocks are therefore aligned to huge pages, and Linux is asked to use them.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <utility>
#include <vector>

#include "cpu.hpp"

namespace pooltree {

// Each thread has its own, so the children of one state lie side by side.
class Arena {
 public:
  static constexpr int kAddressBits = 48;  // all that a program is given on today's systems
  static constexpr std::size_t kAlignment = 8;

  // The arena counts what it holds in `total`. Its blocks are a small share of the memory limit.
  explicit Arena(std::atomic<std::size_t>& total, std::size_t memory_limit = SIZE_MAX)
      : total_(total),
        largest_block_(
            std::clamp(std::bit_floor(memory_limit / kBlocksPerLimit), kLeastBlock, kLargestBlock)),
        block_size_(std::min(kFirstBlock, largest_block_)) {}

  static std::size_t padded(std::size_t size) { return rounded_up(size, kAlignment); }

  void* allocate(std::size_t size) {
    size = padded(size);
    if (blocks_.empty() || size > blocks_.back().room()) add_block(size);
    return blocks_.back().take(size);
  }

  void clear() { keep_blocks(0); }

  // The arena must hold only records of this type, each of which knows its `bytes()`.
  template <class Record, class Visit>
  void for_each(Visit visit) {
    for (const Block& block : blocks_) for_each_in<Record>(block.begin, block.end, visit);
  }

  // Slides the records that are kept to the front, in their order, and frees the blocks that are
  // left empty. A record never moves back, as it would fit where it is.
  template <class Record, class IsKept>
  void compact(IsKept is_kept) {
    std::size_t last = 0;
    for (Block& block : blocks_)
      for_each_in<Record>(block.begin, std::exchange(block.end, block.begin), [&](Record& record) {
        if (!is_kept(record)) return;
        const std::size_t size = padded(record.bytes());
        while (size > blocks_[last].room()) ++last;
        void* place = blocks_[last].take(size);
        if (place != &record) std::memmove(place, static_cast<void*>(&record), size);
      });
    keep_blocks(last + 1);
  }

 private:
  static constexpr std::size_t kHugePage = 2 << 20;
  static constexpr std::size_t kLeastBlock = 1 << 10, kFirstBlock = 16 << 10;
  static constexpr std::size_t kLargestBlock = 4 * kHugePage, kBlocksPerLimit = 64;

  struct Block {
    Pages pages;
    char *begin, *end;  // of its records
    std::size_t size;

    std::size_t room() const { return size - (end - begin); }
    void* take(std::size_t bytes) { return std::exchange(end, end + bytes); }
  };

  static std::size_t rounded_up(std::size_t size, std::size_t unit) {
    return (size + unit - 1) / unit * unit;
  }

  template <class Record, class Visit>
  static void for_each_in(char* next, const char* end, Visit visit) {
    while (next < end) {
      Record& record = *reinterpret_cast<Record*>(next);
      next += padded(record.bytes());  // before the visit, which may move it
      visit(record);
    }
  }

  void add_block(std::size_t least) {
    const std::size_t size = std::max(least, block_size_);
    block_size_ = std::min(2 * block_size_, largest_block_);
    const std::size_t alignment = size < kHugePage ? kAlignment : kHugePage;
    Pages pages = take_pages(size + alignment);
    const std::uint64_t address = reinterpret_cast<std::uintptr_t>(pages.get());
    if ((address + size + alignment) >> kAddressBits) throw std::bad_alloc();
    char* begin = pages.get() + (rounded_up(address, alignment) - address);
    if (alignment == kHugePage) ask_for_huge_pages(begin, size);
    blocks_.push_back({std::move(pages), begin, begin, size});
    total_ += size;
  }

  void keep_blocks(std::size_t count) {
    for (; blocks_.size() > count; blocks_.pop_back()) total_ -= blocks_.back().size;
  }

  std::atomic<std::size_t>& total_;
  const std::size_t largest_block_;
  std::size_t block_size_;
  std::vector<Block> blocks_;
};

}  // namespace pooltree
