"""What commands share: taking in facts and definitions, the guard, calendars and notices."""
