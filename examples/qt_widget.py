"""A viewer as one widget of a Qt window: python qt_widget.py car.step"""

import sys

from PySide6 import QtWidgets
from rendercanvas.pyside6 import QRenderWidget

import veduta

app = QtWidgets.QApplication([])
window = QtWidgets.QMainWindow()
window.setWindowTitle("Parts")
window.setCentralWidget(canvas := QRenderWidget(window))
viewer = veduta.Viewer(canvas, sys.argv[1], panels=False)
viewer.on_pick(lambda hit: window.setWindowTitle(f"Parts: {hit.node.name}" if hit else "Parts"))
window.resize(640, 480)
window.show()
app.exec()
