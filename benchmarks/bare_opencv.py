"""python bare_opencv.py IMAGES.csv: the least that a camera pipeline does, on one thread.

It decodes each frame and tracks 200 points with OpenCV's defaults. New corners are sought only when a quarter
of the points are gone. It checks nothing, estimates nothing and writes nothing.
"""

import csv
import sys
from pathlib import Path

import cv2
import numpy as np

_POINTS, _FEWEST_POINTS = 200, 150


def main(index: Path) -> None:
    cv2.setNumThreads(1)
    previous, points = None, np.zeros((0, 1, 2), np.float32)
    for row in csv.DictReader(index.read_text().splitlines()):
        image = cv2.imread(str(index.parent / row["file"]), cv2.IMREAD_GRAYSCALE)
        if len(points):
            points, found, _ = cv2.calcOpticalFlowPyrLK(previous, image, points, None)
            points = points[found.ravel() > 0]
        if len(points) < _FEWEST_POINTS:
            points = cv2.goodFeaturesToTrack(image, _POINTS, 0.01, 10)
        previous = image


if __name__ == "__main__":
    main(Path(sys.argv[1]))
