"""The formats of those who publish demographic data, each as a description."""
