// All that depends on the compiler, the processor or the system. The rest of the C++ is standard.
//
// On x86-64 each kernel is built twice, with and without AVX2, and Python loads the one that the
// processor can run. Both give the same bits.
#pragma once

#include <cstddef>
#include <memory>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

#ifdef __GLIBC__
#include <malloc.h>
#endif

#if defined(_MSC_VER) && defined(_M_X64)
#include <immintrin.h>
#include <intrin.h>
#endif

namespace pooltree {

// As many numbers as fit in a register, with the operators of one number. A compiler without such
// types gets single numbers, and is left to find the vectors in loops over them.
template <class Number>
struct Register {
#if !defined(__GNUC__) || defined(POOLTREE_NO_VECTOR_TYPES)
  typedef Number Vector;
#elif defined(__AVX2__)
  typedef Number Vector __attribute__((vector_size(32)));
#else
  typedef Number Vector __attribute__((vector_size(16)));
#endif
};

// A large block comes straight from the system, so that the system has it back once it is freed.
struct PageReturner {
  std::size_t mapped = 0;  // the size, unless the block is from the heap

  void operator()(char* block) const {
#ifdef __linux__
    if (mapped) return void(munmap(block, mapped));
#endif
    delete[] block;
  }
};
using Pages = std::unique_ptr<char[], PageReturner>;

inline Pages take_pages(std::size_t size) {
#ifdef __linux__
  if (size >= 256 << 10) {
    void* block = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED) throw std::bad_alloc();
    return Pages(static_cast<char*>(block), {size});
  }
#endif
  return Pages(new char[size], {0});
}

constexpr std::size_t kHeapOverhead = 16;  // the bytes that the heap adds to each piece

// The GNU heap would otherwise hold on to the small pieces that were freed.
inline void return_free_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

// It is only advice, so nothing is lost where the system does not take it.
inline void ask_for_huge_pages([[maybe_unused]] void* block, [[maybe_unused]] std::size_t size) {
#ifdef MADV_HUGEPAGE
  madvise(block, size, MADV_HUGEPAGE);
#endif
}

// Whether the build for AVX2 exists, and can run here.
inline bool has_avx2() {
#if !defined(POOLTREE_HAS_AVX2_TWIN)
  return false;
#elif defined(_MSC_VER)
  int basic[4], extended[4];
  __cpuidex(basic, 1, 0);
  __cpuidex(extended, 7, 0);
  constexpr int kFmaXsaveAvx = 1 << 12 | 1 << 27 | 1 << 28, kBmiAvx2 = 1 << 3 | 1 << 5 | 1 << 8;
  return (basic[2] & kFmaXsaveAvx) == kFmaXsaveAvx && (extended[1] & kBmiAvx2) == kBmiAvx2 &&
         (_xgetbv(0) & 6) == 6;  // the system saves the wide registers
#else
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi");
#endif
}

}  // namespace pooltree
