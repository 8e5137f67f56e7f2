// The Python face of the search for tests that err. pooltree/exact/engines/errors/_errors.pyi
// describes it.
#include <nanobind/nanobind.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "errors/search.hpp"

namespace nb = nanobind;
using namespace pooltree::errors;

NB_MODULE(MODULE_NAME, module) {
  using Unlocked = nb::call_guard<nb::gil_scoped_release>;
  using Chances = std::array<double, 2>;

  module.attr("ENDLESS") = kEndless;
  module.attr("LEAST_WEIGHT") = kLeastWeight;

  nb::enum_<GreedyRule>(module, "GreedyRule")
      .value("halving", GreedyRule::kHalving)
      .value("most_information", GreedyRule::kMostInformation);

  nb::class_<Rules>(module, "ErrorRules")
      .def_rw("confirming", &Rules::confirming)
      .def_rw("information", &Rules::information)
      .def_rw("code", &Rules::code)
      .def_rw("next_test", &Rules::next_test)
      .def_rw("twins", &Rules::twins)
      .def_rw("improve", &Rules::improve);

  nb::class_<Channel>(module, "ErrorChannel").def(nb::init<Chances, Chances>());
  nb::class_<Pool>(module, "ErrorPool").def(nb::init<Mask, double, std::size_t>());

  nb::class_<Instance>(module, "ErrorInstance")
      .def(nb::init<>())
      .def_rw("weights", &Instance::weights)
      .def_rw("channels", &Instance::channels)
      .def_rw("pools", &Instance::pools)
      .def_rw("miss", &Instance::miss)
      .def_rw("false_positive", &Instance::false_positive)
      .def_rw("max_tests", &Instance::max_tests)
      .def_rw("rules", &Instance::rules);

  nb::class_<Search>(module, "ErrorSearch")
      .def(nb::init<Instance, std::optional<GreedyRule>, std::size_t, std::uint64_t>(),
           nb::arg("instance"), nb::arg("rule").none(), nb::arg("memory_bytes"),
           nb::arg("work_limit"))
      .def("wait", &Search::wait, Unlocked())
      .def("stop", &Search::stop, Unlocked())
      .def("tree", &Search::tree, Unlocked())
      .def_prop_ro("lower", &Search::lower)
      .def_prop_ro("upper", &Search::upper)
      .def_prop_ro("states", &Search::states)
      .def_prop_ro("is_out_of_work", &Search::is_out_of_work)
      .def_prop_ro("is_finished", &Search::is_finished);
}
