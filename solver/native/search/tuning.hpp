// The numbers that were chosen by measuring. None changes an optimum; each changes only the time.
// Those that a checker has to share, such as MinimalBound's, stay beside their proofs.
//
// Work is counted in units of about one outcome looked at, so it is the same on every machine.
#pragma once

#include <cstddef>
#include <cstdint>

namespace pooltree {

// What each step counts as, beside the outcomes that it reads.
constexpr std::uint64_t kWorkToOpen = 64, kWorkToLookUp = 64, kWorkOfOption = 8;
constexpr std::uint64_t kWorkOfCandidate = 2, kFilterWorkOfOutcome = 4;

// The turns at the root; see schedule.hpp.
constexpr std::uint64_t kWarmUp = 1 << 17;  // work before threads pay; under a millisecond
constexpr double kFirstStep = 1e-4;         // expected tests
constexpr double kStepAfterCut = 0.5, kStepAfterQuickTurn = 1.6;
constexpr std::uint64_t kLeastTurn = 200'000, kLeastLargeTurn = 1 << 28;
constexpr std::uint64_t kProvingPerTurn = 12;  // a turn may take a twelfth of all proving so far
constexpr std::uint64_t kProvingPerLooseTurn = 3;
constexpr int kReachOfProof = 13;  // samples
constexpr std::uint64_t kProofsPerDive = 12, kShortSearch = 1 << 26;

// The strides within a state, as shares of its mass; see prover.hpp.
constexpr double kLeastStride = 0.002, kMostStride = 0.04;  // loose floors have no most
constexpr double kStridePerRise = 0.5, kStridePerSquaredRise = 8;
constexpr double kStrideGrowth = 2;
constexpr double kStrideOfReading = 0.02;  // while the tree is read out

// A negative side of so few samples is solved outright, and one of more than so many is first
// asked only for its share of the shortfall.
constexpr int kTinySide = 4, kSmallSide = 11;
constexpr int kSmallCountedSide = 6;  // where states differ in their counts, and so meet less often

// How far an unsolved negative side is expected to rise, as a share of its mass.
constexpr double kExpectedRise = 0.006;

// Shortlists; see shortlist.hpp.
constexpr int kWorthKeeping = 5;         // samples; a smaller state is quickly opened again
constexpr double kStridesInReserve = 6;  // how far beyond the goal pools are listed
constexpr double kMostReserve = 0.06;    // of the mass

// Memory; see forgetting.hpp. Each outcome of the batch takes some outside the table, for the
// threads' scratch and for the tree that the caller builds, and the heap has gaps.
constexpr std::size_t kOtherBytesOfOutcome = 1024, kMemoryPerSlack = 32;
constexpr double kSparedShare = 0.6;  // of the room: below it, the nodes stay and only lists go
constexpr double kKeptShare = 0.35;   // of the room, at most, for the nodes that are kept
constexpr double kChosenShares[] = {0.05, 0.25, 0.8};  // of that, for those chosen by their work
constexpr std::size_t kMemoryPerOldLists = 6;  // the shortlists that are kept may take a sixth
constexpr std::size_t kMemoryPerCubes = 5;     // the cubes are dropped if they take over a fifth
constexpr double kCrowded = 0.75;              // or if so much of the room would stay full
// Forgetting has failed if it leaves the room this full, or if that lasts for so few states.
constexpr double kTooFull = 0.9;
constexpr std::uint64_t kLeastOpened = 32;
// A proof may take so much work to find again what was forgotten: a least amount and a multiple of
// the search's own, but no more than a multiple of what checking it may take.
constexpr std::uint64_t kLeastRecall = 1 << 29, kRecallPerSearch = 3, kRecallPerCheck = 6;

// Dives; see dive.hpp.
constexpr double kLeastGap = 1e-7, kMostGap = 32;  // expected tests
constexpr double kBreadthGrowth = 4, kMostBreadth = 1e12, kMostWidth = 250;
constexpr int kBoundedPerFollowed = 12;  // pools bounded closely, for each one followed
constexpr double kWinnerPerTrial = 16;   // how much less breadth a trial gets than the winner

// The first pools that are costed when that is asked for, and the least work that they get.
constexpr std::size_t kMostRated = 1023;
constexpr std::uint64_t kLeastRating = 1 << 24;
constexpr double kFirstRatingStep = 0.01, kRatingGrowth = 1.3;

// The work on the pools of one state after which the caller is let back in; see options.hpp.
constexpr std::uint64_t kWorkOfQuestion = 1 << 26;

// Where a bound seldom rules a state out, it is not worked out.
constexpr double kRiskyOdds = 0.9;  // below them the depth bound seldom gains

// The discounts of alone.hpp, as shares of the mass. The two smaller batches have to be proved
// dearer by the discount, and that is the harder task unless confirmations leave the floors loose.
constexpr double kMostDiscount = 0.005, kMostDiscountWithConfirmations = 0.25;

}  // namespace pooltree
