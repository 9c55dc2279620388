"""The tutorial's steps that need no more than the demo does. stack/ has the others."""

from tutorial import blocks, commands, imitate_checkout, shows


def test_the_demo_and_a_users_arm_print_what_the_tutorial_shows(processes):
    imitate_checkout(processes.folder)
    (shell,) = blocks("tutorial.md", 2)
    assert processes.start("bash", "-c", f"{shell.strip()} <<< 'mas_gp -V'").wait().status == 0
    typed = commands(1) + commands(2)
    assert len(typed) == 5
    for command in typed:
        command.run(processes, tolerance=0.2)
    assert (processes.folder / "runs/learning/report.html").exists()


def test_other_words_or_figures_are_noticed():
    line = "error  0.50  (m, ... tool)"
    assert shows("error 0.52 (m, the worst tool)", line, 0.2)
    assert shows("error 9 (m, the worst tool)", line)
    assert not shows("error 9 (m, the worst tool)", line, 0.2)
    assert not shows("error 0.5 (mm, the worst tool)", line)
