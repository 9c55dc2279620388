// A forward controller for torques, which holds the arm when its commands stop.
//
// This is only the shell that ros2_control loads. What it does is decided behind timeout.h.

#include <chrono>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include <controller_interface/controller_interface.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <std_msgs/msg/float64_multi_array.hpp>

#include "timeout.h"

namespace mas_gp {

using controller_interface::CallbackReturn;
using controller_interface::InterfaceConfiguration;
using controller_interface::return_type;
using Numbers = std_msgs::msg::Float64MultiArray;

// Humble has only `get_value`, and Kilted only `get_optional`.
template <typename Interface>
auto read(const Interface& interface, int) -> decltype(interface.get_optional(), 0.0) {
  return interface.get_optional().value_or(std::numeric_limits<double>::quiet_NaN());
}

template <typename Interface>
double read(const Interface& interface, long) {
  return interface.get_value();
}

class TimeoutController : public controller_interface::ControllerInterface {
 public:
  CallbackReturn on_init() override {
    auto_declare<std::vector<std::string>>("joints", {});
    auto_declare<std::string>("interface_name", "effort");
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_configure(const rclcpp_lifecycle::State&) override {
    const auto node = get_node();
    joints_ = node->get_parameter("joints").as_string_array();
    interface_name_ = node->get_parameter("interface_name").as_string();
    is_simulated_ = node->get_parameter("use_sim_time").as_bool();
    timeout_.reset(mas_gp_timeout_new(joints_.size()), mas_gp_timeout_free);
    if (!timeout_) {
      RCLCPP_ERROR(node->get_logger(), "`joints` must name 1 to 12 joints");
      return CallbackReturn::ERROR;
    }
    positions_.assign(joints_.size(), 0.0);
    torques_.assign(joints_.size(), 0.0);
    connect(*node);
    return CallbackReturn::SUCCESS;
  }

  InterfaceConfiguration command_interface_configuration() const override {
    return interfaces(interface_name_);
  }

  InterfaceConfiguration state_interface_configuration() const override {
    return interfaces("position");
  }

  CallbackReturn on_activate(const rclcpp_lifecycle::State&) override {
    mas_gp_timeout_reset(timeout_.get(), true);
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_deactivate(const rclcpp_lifecycle::State&) override {
    mas_gp_timeout_reset(timeout_.get(), false);
    for (auto& effort : command_interfaces_) (void)effort.set_value(0.0);
    return CallbackReturn::SUCCESS;
  }

  return_type update(const rclcpp::Time&, const rclcpp::Duration& period) override {
    for (size_t i = 0; i < joints_.size(); ++i) positions_[i] = read(state_interfaces_[i], 0);
    // A simulator steps evenly, but its manager takes the period from /clock, which can lag or stop.
    const double dt = is_simulated_ ? 1.0 / get_update_rate() : period.seconds();
    if (!mas_gp_timeout_update(timeout_.get(), positions_.data(), dt, torques_.data())) {
      return return_type::ERROR;
    }
    for (size_t i = 0; i < joints_.size(); ++i) (void)command_interfaces_[i].set_value(torques_[i]);
    return return_type::OK;
  }

 private:
  // The callbacks share what they use, since one may still run while the controller is unloaded.
  void connect(rclcpp_lifecycle::LifecycleNode& node) {
    const auto timeout = timeout_;
    const auto logger = node.get_logger();
    const auto clock = std::make_shared<rclcpp::Clock>(RCL_STEADY_TIME);
    // Best-effort, so that a link that comes back delivers no old commands.
    const auto newest = rclcpp::QoS(1).best_effort();

    arm_ = node.create_subscription<Numbers>(
        "~/arm", rclcpp::QoS(1).transient_local(), [timeout, logger](const Numbers& arm) {
          const char* refusal = mas_gp_timeout_set_arm(timeout.get(), arm.data.data(), arm.data.size());
          if (refusal) RCLCPP_ERROR(logger, "ignored the guard's arm: %s", refusal);
        });

    commands_ = node.create_subscription<Numbers>(
        "~/commands", newest, [timeout, logger, clock](const Numbers& command) {
          const auto& dimensions = command.layout.dim;
          const bool releases = !dimensions.empty() && dimensions[0].label == "release";
          const char* refusal = mas_gp_timeout_command(timeout.get(), command.data.data(),
                                                       command.data.size(), releases);
          if (refusal) RCLCPP_WARN_THROTTLE(logger, *clock, 1000, "dropped a command: %s", refusal);
        });

    // Not a lifecycle publisher, which would be silent while the controller is inactive.
    const auto holding = rclcpp::create_publisher<Numbers>(node, "~/holding", newest);
    const auto count = joints_.size();
    reports_ = node.create_wall_timer(std::chrono::milliseconds(20), [timeout, holding, count] {
      Numbers report;
      report.data.resize(count);
      if (mas_gp_timeout_report(timeout.get(), report.data.data())) holding->publish(report);
    });
  }

  InterfaceConfiguration interfaces(const std::string& name) const {
    InterfaceConfiguration wanted{controller_interface::interface_configuration_type::INDIVIDUAL, {}};
    for (const auto& joint : joints_) wanted.names.push_back(joint + "/" + name);
    return wanted;
  }

  std::vector<std::string> joints_;
  std::string interface_name_;
  bool is_simulated_ = false;
  std::shared_ptr<MasGpTimeout> timeout_;
  std::vector<double> positions_, torques_;
  rclcpp::Subscription<Numbers>::SharedPtr arm_, commands_;
  rclcpp::TimerBase::SharedPtr reports_;
};

}  // namespace mas_gp

PLUGINLIB_EXPORT_CLASS(mas_gp::TimeoutController, controller_interface::ControllerInterface)
