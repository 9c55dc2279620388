// A ros2_control driver whose arm is simulated: it has weight, friction and brakes. Its joints
// must be listed in the order of the chain. Like Franka's, it takes effort on all joints or on none.
//
// The brakes are on at the start. A joint stands still under a position controller, or if it has no
// command interface. Otherwise it gets the last effort, and falls without one. A joint whose
// parameter `reversed` is 1 has a motor that is wired the wrong way round.
//
// The brakes hold `brake_time` s after they are called. With `holds_itself` at 1 there are none, and
// the arm stands still unless its efforts are claimed, as a Franka's does.

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>
#include <random>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include <Eigen/Cholesky>
#include <hardware_interface/system_interface.hpp>
#include <kdl/chaindynparam.hpp>
#include <kdl_parser/kdl_parser.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <std_srvs/srv/trigger.hpp>

using hardware_interface::return_type;
using Names = std::vector<std::string>;
using std_srvs::srv::Trigger;

class Arm : public hardware_interface::SystemInterface {
 public:
  CallbackReturn on_configure(const rclcpp_lifecycle::State&) override {
    const auto& settings = info_.hardware_parameters;
    KDL::Tree tree;
    if (!kdl_parser::treeFromString(info_.original_xml, tree) ||
        !tree.getChain(tree.getRootSegment()->first, settings.at("tip"), chain_)) {
      return CallbackReturn::ERROR;
    }
    dynamics_ = std::make_unique<KDL::ChainDynParam>(chain_, KDL::Vector(0, 0, -9.81));
    encoder_step_ = number(settings, "encoder_step");
    velocity_noise_ = number(settings, "velocity_noise");
    brake_time_ = number(settings, "brake_time");
    holds_itself_ = number(settings, "holds_itself");
    is_braked_ = !holds_itself_;
    braking_ = brake_time_;
    count_ = info_.joints.size();
    q_ = dq_ = rotors_ = reversed_ = KDL::JntArray(count_);
    for (int i = 0; i < count_; ++i) {
      q_(i) = get_state(info_.joints[i].name + "/position");
      rotors_(i) = number(info_.joints[i].parameters, "rotor_inertia");
      reversed_(i) = number(info_.joints[i].parameters, "reversed");
    }
    engage_ = brake_service("brakes/engage", true);
    release_ = brake_service("brakes/release", false);
    return CallbackReturn::SUCCESS;
  }

  return_type prepare_command_mode_switch(const Names& start, const Names&) override {
    int driven = 0, started = 0;
    for (const auto& joint : info_.joints) {
      driven += !joint.command_interfaces.empty();
      started += std::count(start.begin(), start.end(), joint.name + "/effort");
    }
    return started == 0 || started == driven ? return_type::OK : return_type::ERROR;
  }

  return_type perform_command_mode_switch(const Names& start, const Names& stop) override {
    for (const auto& name : stop) claimed_.erase(name);
    claimed_.insert(start.begin(), start.end());
    return return_type::OK;
  }

  return_type read(const rclcpp::Time&, const rclcpp::Duration& period) override {
    const double elapsed = std::min(period.seconds(), 0.1);
    const int steps = static_cast<int>(std::ceil(elapsed / 0.0005));
    for (int step = 0; step < steps; ++step) move(elapsed / steps);
    for (int i = 0; i < count_; ++i) {
      const double position = encoder_step_ ? std::round(q_(i) / encoder_step_) * encoder_step_ : q_(i);
      set_state(info_.joints[i].name + "/position", position);
      set_state(info_.joints[i].name + "/velocity", dq_(i) + velocity_noise_ * normal_(random_));
    }
    return return_type::OK;
  }

  return_type write(const rclcpp::Time&, const rclcpp::Duration&) override { return return_type::OK; }

 private:
  // Zero if it is left out.
  static double number(const std::unordered_map<std::string, std::string>& given, const char* name) {
    return given.count(name) ? std::stod(given.at(name)) : 0.0;
  }

  rclcpp::Service<Trigger>::SharedPtr brake_service(const std::string& name, bool brakes) {
    return get_node()->create_service<Trigger>(
        name, [this, brakes](Trigger::Request::SharedPtr, Trigger::Response::SharedPtr response) {
          is_braked_ = brakes;
          response->success = true;
        });
  }

  void move(double dt) {
    braking_ = is_braked_ ? braking_ + dt : 0;
    const bool brakes_hold = is_braked_ && braking_ >= brake_time_;
    KDL::JntSpaceInertiaMatrix mass(count_);
    KDL::JntArray coriolis(count_), gravity(count_);
    dynamics_->JntToMass(q_, mass);
    mass.data.diagonal() += rotors_.data;
    dynamics_->JntToCoriolis(q_, dq_, coriolis);
    dynamics_->JntToGravity(q_, gravity);
    Eigen::VectorXd torque = -coriolis.data - gravity.data;
    for (int i = 0; i < count_; ++i) {
      const auto& joint = info_.joints[i];
      const bool is_held = holds_itself_ ? !claimed_.count(joint.name + "/effort")
                                         : claimed_.count(joint.name + "/position");
      if (brakes_hold || is_held || joint.command_interfaces.empty()) {
        mass.data.row(i).setZero();
        mass.data.col(i).setZero();
        mass(i, i) = 1;
        torque(i) = dq_(i) = 0;
      } else {
        const double effort = get_command(joint.name + "/effort") * (reversed_(i) ? -1 : 1);
        torque(i) += (std::isnan(effort) ? 0 : effort) - 1.5 * dq_(i) - 0.5 * std::tanh(dq_(i) / 0.1);
      }
    }
    dq_.data += dt * mass.data.ldlt().solve(torque);
    q_.data += dt * dq_.data;
  }

  KDL::Chain chain_;
  std::unique_ptr<KDL::ChainDynParam> dynamics_;
  int count_ = 0;
  KDL::JntArray q_, dq_, rotors_, reversed_;
  double encoder_step_ = 0, velocity_noise_ = 0, brake_time_ = 0, braking_ = 0;
  bool holds_itself_ = false;
  std::mt19937 random_;
  std::normal_distribution<double> normal_;
  std::set<std::string> claimed_;
  std::atomic<bool> is_braked_{true};
  rclcpp::Service<Trigger>::SharedPtr engage_, release_;
};

PLUGINLIB_EXPORT_CLASS(Arm, hardware_interface::SystemInterface)
