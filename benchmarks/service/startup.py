"""How long the command line and the import take, against importing gRPC alone.

python -m benchmarks.service.startup [--rounds 20]
"""

import argparse
import statistics
import subprocess
import sys
import time

COMMANDS = {
    '`python -c "import grpc"`': ["-c", "import grpc"],
    '`python -c "import manypeaks"`': ["-c", "import manypeaks"],
    "`manypeaks --help`": ["-m", "manypeaks", "--help"],
}


def milliseconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)
    return 1000 * (time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time starting, against importing gRPC.")
    parser.add_argument("--rounds", type=int, default=20)
    rounds = [list(map(milliseconds, COMMANDS.values())) for _ in range(parser.parse_args().rounds)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print("| | ms | × gRPC |\n|---|---|---|")
    for name, median in zip(COMMANDS, medians, strict=True):
        print(f"| {name} | {median:.0f} | {median / medians[0]:.2f} |")


if __name__ == "__main__":
    main()
