"""Kernel devices below the chip drivers: I2C, SPI, GPIO and PWM."""
