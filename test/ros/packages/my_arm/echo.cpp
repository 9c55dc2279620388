// Answers each joint state with zero torques, as fast as a node can. Benchmarks compare with it.

#include <rclcpp/rclcpp.hpp>
#include <sensor_msgs/msg/joint_state.hpp>
#include <std_msgs/msg/float64_multi_array.hpp>

using sensor_msgs::msg::JointState;
using std_msgs::msg::Float64MultiArray;

int main(int argc, char** argv) {
  rclcpp::init(argc, argv);
  const auto node = std::make_shared<rclcpp::Node>("echo");
  const auto commands = node->create_publisher<Float64MultiArray>("effort_controller/commands", 16);
  Float64MultiArray zeros;
  const auto joints = node->create_subscription<JointState>(
      "joint_states", rclcpp::SensorDataQoS(), [&](const JointState& state) {
        zeros.data.resize(state.name.size());
        commands->publish(zeros);
      });
  rclcpp::spin(node);
  rclcpp::shutdown();
}
