// The kernel without Python, for the sanitizers: scripts/sanitize builds and runs this.
#include <cstdio>
#include <cstdlib>
#include <random>

#include "checker/proof.hpp"
#include "errors/search.hpp"
#include "in_rounds/search.hpp"
#include "rounds/designer.hpp"
#include "rounds/sampler.hpp"
#include "rounds/spread.hpp"
#include "search/search.hpp"

using namespace pooltree;

namespace {

int checks = 0;

void expect(bool condition, const char* what) {
  ++checks;
  if (condition) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::exit(1);
}

Instance random_instance(std::mt19937& random, int samples) {
  const double odds[] = {1e-18, 0.01, 0.012, 0.03, 0.05, 0.11, 0.2, 0.25, 0.5, 3, 1e18};
  Instance instance;
  for (int i = 0; i < samples; ++i)
    instance.odds.push_back(samples <= 6 ? odds[random() % 11] : odds[1 + random() % 7]);
  std::sort(instance.odds.begin(), instance.odds.end());
  for (int i = 0; i < samples; ++i)
    instance.kinds.push_back(i && instance.odds[i] == instance.odds[i - 1] ? instance.kinds.back()
                                                                           : i);
  if (samples > 6) return instance;
  if (random() % 3 == 0) instance.max_pool = 1 + random() % 4;
  if (random() % 4 == 0) instance.spare_tests = random() % 5 ? random() % 4 : kMaxCount;
  if (random() % 4 == 0) instance.pooled_uses = random() % 3;
  instance.confirm_positives = random() % 4 == 0;
  return instance;
}

void same_tree_either_way(Instance instance) {
  Search tuned(instance, 3, 1 << 30);
  Rules& rules = instance.rules;
  rules.minimal = rules.ranks = rules.orbits = false;
  rules.tilt = rules.alone = rules.overdue = false;
  rules.length = rules.waste = rules.spent_twins = false;
  Search plain(instance, 1, 1 << 30);
  expect(tuned.wait(600) && plain.wait(600), "both searches finish");
  expect(std::abs(tuned.lower() - plain.upper()) < 1e-11, "the same optimum");
  expect(tuned.tree() == plain.tree(), "the same tree");
  expect(tuned.proof(tuned.lower(), 1ULL << 62).has_value(), "a proof");
}

// Gives an instance a table of weights, some impossible outcomes, and prices that may need padding.
Instance made_general(std::mt19937& random, Instance instance) {
  const std::size_t size = instance.all() + 1u;
  instance.parts = {instance.all()};
  instance.max_pool = instance.samples();  // the prices say which pools are allowed
  instance.pads = true;
  instance.sets_aside = false;
  for (std::size_t mask = 0; mask < size; ++mask) {
    instance.weights.push_back(mask ? 0.01 * (1 + random() % 50) : 1);
    instance.possible.push_back(mask == 0 || mask + 1 == size || random() % 3);
    instance.prices.push_back(random() % 5 || mask + 1 == size ? 1 + random() % 3 : kInfinity);
  }
  instance.tariffs.push_back(
      {0.5, 0.5, std::vector(instance.odds.size(), 0.0), std::vector(instance.odds.size(), 0.0)});
  if (instance.spare_tests != kUnlimited) instance.spare_tests = instance.samples() + random() % 2;
  instance.rates_first_pools = true;
  Rules& rules = instance.rules;
  rules.minimal = rules.depth = rules.ranks = rules.tilt = rules.alone = rules.overdue = false;
  rules.drop_decided = rules.rename_ties = rules.orbits = false;
  rules.waste = rules.spent_twins = false;
  return instance;
}

void same_cost_on_any_threads(const Instance& instance) {
  Search shared(instance, 3, 1 << 30), single(instance, 1, 1 << 30);
  expect(shared.wait(600) && single.wait(600), "both general searches finish");
  const bool has_tree = single.upper() < kInfinity;
  expect(shared.tree().empty() != has_tree, "a tree just if there is one");
  expect(!has_tree || std::abs(shared.lower() - single.upper()) < 1e-10, "the same cost");
  expect(!has_tree || !shared.ratings().empty(), "rated pools");
}

// Tries ever more memory until the search finishes, and returns how often the table was then full.
std::uint64_t same_answer_after_forgetting(const Instance& instance, int threads) {
  Search roomy(instance, 1, 1 << 30);
  expect(roomy.wait(600), "the search with room finishes");
  for (std::size_t memory = 20'000;; memory += memory / 2) {
    Search cramped(instance, threads, memory, memory * 100);
    expect(cramped.wait(600), "the search with little room ends");
    expect(cramped.lower() <= roomy.upper() + 1e-10, "a true bound after forgetting");
    expect(roomy.lower() <= cramped.upper() + 1e-10, "no tree below the optimum");
    const FlatTree tree = cramped.tree();
    if (!cramped.is_finished()) continue;
    expect(tree == roomy.tree(), "the same tree after forgetting");
    const std::uint64_t times_full = cramped.times_full();
    if (!tree.empty()) cramped.proof(cramped.lower(), 1'000'000);
    return times_full;
  }
}

void stops_cleanly(const Instance& instance, double seconds, std::size_t memory) {
  Search search(instance, 3, memory);
  search.wait(seconds);
  expect(search.lower() <= search.upper() + 1e-11, "a bound below the incumbent");
  expect(search.tree().size() == (2u << instance.samples()) - 1, "a leaf for each outcome");
}

void designs_keep_to_their_limits(std::mt19937& random, int samples) {
  std::vector<double> priors;
  for (int i = 0; i < samples; ++i) priors.push_back(random() % 9 ? random() % 200 / 1e3 : i % 2);
  const auto clauses = rounds::spread(std::vector(samples, 1), priors, 1 + samples / 5, random());
  const auto outcomes = rounds::draw(priors, random() % 2 ? clauses : rounds::Pools{}, 3, 1, {});
  rounds::Task task;
  task.max_pool = 1 + random() % 40;
  task.infers = random() % 2;
  task.sweeps = 4;
  task.exchanges = random() % 4 != 0;
  task.uses.assign(samples, random() % 4);
  if (random() % 2) {
    task.cost_to_go = {0.6, 0.5, 0.4, 1};
    task.most_pools = 9;
  }
  for (const auto& pool : rounds::design(outcomes, task, {})) {
    expect(std::ssize(pool) <= task.max_pool, "no pool is too large");
    for (int sample : pool) --task.uses[sample];
  }
  for (int left : task.uses) expect(left >= 0, "no sample is used too often");
}

void any_search_in_rounds_agrees_without_its_rules(std::mt19937& random, int samples) {
  in_rounds::Instance instance;
  for (unsigned mask = 0; mask < 1u << samples; ++mask) {
    instance.weights.push_back(random() % 9 / 9.0 / (1 << 2 * std::popcount(mask)));
    instance.possible.push_back(true);
    instance.prices.push_back(mask ? 1 + random() % 2 : kInfinity);
  }
  instance.has_clauses = true;
  instance.confirm_positives = random() % 2;
  instance.rounds = 1 + random() % 4;
  instance.uses = random() % 2 ? 2 : in_rounds::kUncounted;
  in_rounds::Search search(instance, 0, 1 << 26, 2'000'000);
  search.wait(samples % 2 ? 60 : 0.001);
  expect(search.rounds().size() > 0 || !search.is_finished(), "a finished search has a tree");
  instance.rules = {false, false, false, false, false};
  in_rounds::Search plain(instance, 0, 1 << 26, 2'000'000);
  plain.wait(60);
  expect(search.lower() <= plain.upper() + 1e-9, "no tree is below a bound");
  expect(plain.lower() <= search.upper() + 1e-9, "no tree is below a bound");
}

void any_proof_is_checked_alike_on_two_threads(std::mt19937& random, int samples) {
  checker::Problem problem{};
  problem.max_pool = 1 + random() % samples;
  problem.confirms = samples % 2 == 0;
  problem.risky = 1;
  problem.version = 2 + random() % 3;
  for (int i = 0; i < samples; ++i) {
    const int kind = random() % 8;
    problem.kinds.push_back(kind);
    problem.likely |= unsigned{kind > 4} << i;
    problem.yes.push_back(kind == 7 ? checker::kOne : checker::kOne / 36 * kind * kind);
    problem.no.push_back(checker::kOne - problem.yes.back());
  }
  auto& counts = problem.counts;
  counts.assign(random() % 2 * (samples + 1), 2);
  if (!counts.empty()) counts[0] = random() % 2 ? 70 - 68 * (samples % 2) : checker::kUncounted;
  std::vector<checker::Entry> entries{{{(1u << samples) - 1, {}, counts}, {}}};
  while (entries.size() < 60) {
    const auto state = entries[random() % entries.size()].state;
    const unsigned pool = state.undecided & state.poolable() & random();
    entries.push_back({pool ? problem.child(state, pool, random() % 2).first : state, {}});
  }
  std::reverse(entries.begin(), entries.end());
  checker::Proof alone(problem, entries), together(problem, entries);
  alone.work();
  std::thread helper([&] { together.work(); });
  together.work();
  helper.join();
  expect(alone.root() == together.root(), "the same bound");
}

errors::Instance random_instance_with_errors(std::mt19937& random, int samples) {
  const double rates[] = {1, 1, 0.99, 0.9, 0.7, 0};
  errors::Instance instance;
  for (int outcome = 0; outcome < 1 << samples; ++outcome)
    instance.weights.push_back(outcome && random() % 8 == 0 ? 0 : 1.0 / (1 + random() % 50));
  const double specificity = rates[random() % 4];
  for (int channel = 0; channel < std::min(samples, 2); ++channel) {
    const double sensitivity = rates[random() % 6];
    instance.channels.push_back({{specificity, 1 - specificity}, {1 - sensitivity, sensitivity}});
  }
  for (errors::Mask pool = 1; pool < instance.outcomes(); ++pool)
    instance.pools.push_back({pool, 1 + 0.25 * (random() % 3), std::popcount(pool) > 1});
  instance.miss = 5 + random() % 100;
  instance.false_positive = 5 + random() % 30;
  instance.max_tests = samples > 3 ? errors::kEndless : 1 + random() % 4;
  return instance;
}

// A small search must agree with one that has no rules. A large one is stopped on its way.
void any_search_with_errors_keeps_true_bounds(std::mt19937& random, int samples) {
  errors::Instance instance = random_instance_with_errors(random, samples);
  errors::Search search(instance, std::nullopt, 1 << 20, kAnyWork);
  errors::Search greedy(instance, errors::GreedyRule::kHalving, 1 << 20, kAnyWork);
  instance.rules = {false, false, false, false, false, false};
  errors::Search plain(instance, std::nullopt, 1 << 20, kAnyWork);
  for (errors::Search* each : {&search, &greedy, &plain}) {
    each->wait(samples > 3 ? 0.2 : 60);
    expect(each->tree(50).size() <= 101, "a tree that is cut to size");
    expect(search.lower() <= each->upper() * (1 + 1e-12), "a bound under every tree");
  }
  if (samples <= 3) expect(std::abs(search.lower() - plain.upper()) < 1e-7, "the same cost");
}

}  // namespace

int main() {
  std::mt19937 random(1);
  for (int i = 0; i < 90; ++i) same_tree_either_way(random_instance(random, 1 + i % 6));
  for (int samples : {7, 7, 8, 8}) same_tree_either_way(random_instance(random, samples));
  for (int i = 0; i < 60; ++i)
    same_cost_on_any_threads(made_general(random, random_instance(random, 1 + i % 5)));
  std::uint64_t classic = 0, general = 0;
  for (int i = 0; i < 12; ++i) {
    classic += same_answer_after_forgetting(random_instance(random, 6 + i % 3), 1 + i % 2);
    general +=
        same_answer_after_forgetting(made_general(random, random_instance(random, 5)), 1 + i % 2);
  }
  expect(classic > 0 && general > 0, "searches that forgot and finished");
  for (int samples : {10, 13, 16}) {
    stops_cleanly(random_instance(random, samples), 1.5, 1 << 30);
    stops_cleanly(random_instance(random, samples), 2, 1 << 18);
    stops_cleanly(random_instance(random, samples), 3, 1 << 22);
  }
  for (int samples = 1; samples < 60; ++samples) designs_keep_to_their_limits(random, samples);
  for (int i = 0; i < 40; ++i) any_search_in_rounds_agrees_without_its_rules(random, 1 + i % 8);
  for (int i = 0; i < 40; ++i) any_proof_is_checked_alike_on_two_threads(random, 1 + i % 8);
  for (int i = 0; i < 30; ++i) any_search_with_errors_keeps_true_bounds(random, 1 + i % 3);
  for (int samples : {5, 7, 10}) any_search_with_errors_keeps_true_bounds(random, samples);
  std::printf("%d checks passed\n", checks);
}
